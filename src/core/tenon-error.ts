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

/** Where a declaration stands, as a problem names it. */
export type Site = Pick<BootProblem, 'class' | 'member'>;

export function describeSite(site: Site): string {
  if (site.class === undefined || site.member === undefined) return site.class ?? site.member ?? '';
  return `${site.class}${site.member.startsWith('constructor') ? ' ' : '.'}${site.member}`;
}

function format({ code, message, fix }: BootProblem): string {
  return `${code}  ${`${message}\n${fix}`.replaceAll('\n', '\n  ')}`;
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

  /** @internal For one that is met during a boot. */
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
    // The message has them all; enumerable, an uncaught error would print each one twice.
    Object.defineProperty(this, 'problems', { enumerable: false });
  }
}

export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error
    ? String(error.message)
    : String(error);
}
