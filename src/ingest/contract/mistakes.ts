import { TenonError } from '../../core/index.js';

/** A line of a file. */
export interface Spot {
  readonly file: string;
  readonly line: number;
}

/** One mistake in a contract, or in a file that it names. */
export interface ContractProblem extends Spot {
  readonly message: string;
  readonly fix: string;
}

export const problemText = ({ file, line, message, fix }: ContractProblem): string =>
  `${file}:${line}: ${message} ${fix}`;

const MAX_LISTED = 100;

/** A contract cannot be used. `problems` lists every mistake in it. */
export class ContractError extends TenonError {
  override readonly name: string = 'ContractError';

  constructor(readonly problems: readonly ContractProblem[]) {
    const count = problems.length === 1 ? '1 mistake' : `${problems.length} mistakes`;
    super(
      'TENON_INVALID_CONTRACT',
      `The contract has ${count}.`,
      problems.slice(0, MAX_LISTED).map(problemText).join('\n'),
    );
  }
}

/** Gathers what is wrong with a contract, and knows where each of its parts was written. */
export class Mistakes {
  readonly warnings: ContractProblem[] = [];
  readonly #problems = new Map<string, ContractProblem>();
  readonly #spots = new WeakMap<object, (key: string | number) => Spot>();

  get count(): number {
    return this.#problems.size;
  }

  remember(value: object, spotOf: (key: string | number) => Spot): void {
    this.#spots.set(value, spotOf);
  }

  /** Reports mistakes in `value`, which was derived from `original`, at the lines of `original`. */
  standingFor<T extends object>(original: object, value: T): T {
    this.remember(value, (key) => this.#spot(original, key));
    return value;
  }

  add({ file, line }: Spot, message: string, fix: string): undefined {
    this.#problems.set(`${file}:${line}${message}`, { file, line, message, fix });
  }

  /** Adds a mistake at the line of a key, or at the line of `owner` if that lacks the key. */
  at<T extends object>(owner: T, key: keyof T, message: string, fix: string): undefined {
    this.add(this.#spot(owner, key), message, fix);
  }

  warn<T extends object>(owner: T, key: keyof T, message: string, fix: string): void {
    const { file, line } = this.#spot(owner, key);
    this.warnings.push({ file, line, message, fix });
  }

  toError(): ContractError {
    const problems = [...this.#problems.values()];
    problems.sort((a, b) => a.file.localeCompare(b.file) || a.line - b.line);
    return new ContractError(problems);
  }

  throwIfAny(): void {
    if (this.count > 0) throw this.toError();
  }

  #spot(owner: object, key: PropertyKey): Spot {
    return this.#spots.get(owner)?.(key as string) ?? { file: 'the contract', line: 1 };
  }
}
