import {
  BadRequestError,
  ValidationError,
  type FieldError,
  type InputSource,
  type MaybePromise,
} from '../core/index.js';
import { hasNumber, inexactNumbersIn } from './inexact-numbers.js';

/** Validation stops collecting here, so that a large body cannot make a larger answer. */
const MAX_ISSUES = 1000;

export interface Failure {
  readonly code: string;
  readonly message: string;
  /** True if the message is a whole sentence, which does not need the field's name before it. */
  readonly isSentence?: boolean;
  /** The path of the failure, below the value that was checked. */
  readonly path?: readonly PropertyKey[];
}

interface Issue {
  /** The keys, innermost first, because each enclosing reader adds its key on the way out. */
  readonly path: (string | number)[];
  source: InputSource;
  readonly outcome: Failure | Promise<readonly Failure[]>;
}

/** Checks a value and returns it converted. What is wrong goes into the run. */
export type Reader = (value: unknown, run: ValidationRun) => unknown;

/** Collects what is wrong with one input. A valid input allocates nothing here. */
export class ValidationRun {
  /**
   * The number of failures and unfinished async checks. A reader compares it before and after a
   * child.
   */
  size = 0;
  /** The number of failures, without the async checks. */
  failures = 0;
  /** The JSON text that the input was parsed from, if it was. */
  jsonText: string | undefined;
  /** The texts that a query or a form has sent as JSON strings, which are therefore not numbers. */
  quotedTexts: ReadonlySet<string> | undefined;
  /** True if the body came as a form, whose blank inputs are empty text. */
  isForm = false;
  #inexactNumbers: ReadonlySet<number> | undefined;
  #issues: Issue[] | undefined;

  get isFull(): boolean {
    return this.failures >= MAX_ISSUES;
  }

  /** Records a failure. Returns undefined, which is what a failed reader gives. */
  fail(code: string, message: string, isSentence = false): undefined {
    this.add({ code, message, isSentence });
  }

  /**
   * Returns the value, or fails if it holds a number that parsing has rounded and that `matters`.
   */
  exact(value: unknown, matters: (number: number) => boolean = () => true): unknown {
    if (this.jsonText === undefined) return value;
    const inexact = (this.#inexactNumbers ??= inexactNumbersIn(this.jsonText));
    return inexact.size > 0 && hasNumber(value, (number) => inexact.has(number) && matters(number))
      ? this.fail('precision', 'has a number that cannot be kept exactly. Send it as a string')
      : value;
  }

  add(outcome: Issue['outcome']): void {
    if (outcome instanceof Promise) {
      // `finish` rethrows a rejection, which must not count as unhandled until then.
      outcome.catch(() => undefined);
    } else {
      this.failures++;
      if (this.failures > MAX_ISSUES) return;
    }
    this.size = (this.#issues ??= []).push({ path: [], source: 'body', outcome });
  }

  /** Places the issues since `mark` under `key`. */
  nest(mark: number, key: string | number): void {
    for (const issue of this.#since(mark)) issue.path.push(key);
  }

  attribute(mark: number, source: InputSource): void {
    for (const issue of this.#since(mark)) issue.source = source;
  }

  /**
   * Waits for the async checks, if there are any, and throws one error that lists every failure.
   */
  finish(): MaybePromise<void> {
    return throwIfInvalid(this.errors());
  }

  errors(): MaybePromise<FieldError[]> {
    const issues = this.#since(0);
    const list = (outcomes: (Failure | readonly Failure[])[]): FieldError[] =>
      issues.flatMap((issue, index) =>
        [outcomes[index] ?? []].flat().map((failure) => toError(issue, failure)),
      );
    const outcomes = issues.map(({ outcome }) => outcome);
    return outcomes.some((outcome) => outcome instanceof Promise)
      ? Promise.all(outcomes.map(async (outcome) => outcome)).then(list)
      : list(outcomes as Failure[]);
  }

  #since(mark: number): Issue[] {
    return this.#issues?.slice(mark) ?? [];
  }
}

function toError({ path, source }: Issue, failure: Failure): FieldError {
  const field = [...path.toReversed(), ...(failure.path ?? [])].map(String).join('.');
  const subject = field || `The ${source}`;
  const message = failure.isSentence ? failure.message : `${subject} ${failure.message}`;
  return { in: source, field, code: failure.code, message };
}

/** Throws one error that lists all the field errors, if there are any. */
export function throwIfInvalid(found: MaybePromise<FieldError[]>): MaybePromise<void> {
  if (found instanceof Promise) return found.then(throwIfInvalid);
  const [first] = found;
  if (first === undefined) return undefined;
  const errors = found.slice(0, MAX_ISSUES);
  const rest = errors.length === MAX_ISSUES ? `at least ${MAX_ISSUES - 1}` : errors.length - 1;
  const detail = errors.length === 1 ? first.message : `${first.message} (and ${rest} more)`;
  if (errors.every((error) => error.in === 'body')) throw new ValidationError(detail, { errors });
  throw new BadRequestError(detail, { errors, code: 'INVALID_PARAMETER' });
}
