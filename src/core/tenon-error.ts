import type { ErrorCode } from './error-codes.js';

/** One thing that is wrong with an app's declarations or settings. */
export interface BootProblem {
  /** A code from Tenon's catalogue, or a module's own. */
  readonly code: ErrorCode | (string & {});
  readonly message: string;
  readonly fix: string;
  /** The name of the class at fault, when there is one. */
  readonly class?: string;
  /** The property, method or parameter at fault. */
  readonly member?: string;
}

/** The class and member that a problem points at. */
export type Site = Pick<BootProblem, 'class' | 'member'>;

export function describeSite(site: Site): string {
  if (site.class === undefined || site.member === undefined) return site.class ?? site.member ?? '';
  const separator = site.member.startsWith('constructor') ? ' ' : '.';
  return `${site.class}${separator}${site.member}`;
}

function format({ code, message, fix }: BootProblem): string {
  const indented = `${message}\n${fix}`.replaceAll('\n', '\n  ');
  return `${code}  ${indented}`;
}

/** A misuse of the framework found while the app runs. A client sees it as a bare 500. */
export class TenonError extends Error {
  override readonly name: string = 'TenonError';
  readonly #message: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
    readonly fix: string,
    options?: ErrorOptions,
  ) {
    super(format({ code, message, fix }), options);
    this.#message = message;
  }

  /** @internal Gives this error as a problem, for when it is thrown during a boot. */
  get problem(): BootProblem {
    return { code: this.code, message: this.#message, fix: this.fix };
  }
}

/** `createApp` rejects with this. `problems` lists everything that is wrong, each with its fix. */
export class BootError extends Error {
  override readonly name: string = 'BootError';

  constructor(
    readonly problems: readonly BootProblem[],
    options?: ErrorOptions,
  ) {
    const count = problems.length === 1 ? '1 problem' : `${problems.length} problems`;
    super([`The app cannot start: ${count}.`, ...problems.map(format)].join('\n\n'), options);
    // The message lists every problem. If they were enumerable too, an uncaught error would print
    // each one twice.
    Object.defineProperty(this, 'problems', { enumerable: false });
  }
}

export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error
    ? String(error.message)
    : String(error);
}
