import { closest, distance } from 'fastest-levenshtein';
import type { ErrorCode } from './error-codes.js';
import { BootError, describeSite, type BootProblem, type Site } from './tenon-error.js';

const MAX_LISTED = 30;

/** The candidate that the word is probably a slip for. */
export function nearMiss(word: string, candidates: readonly string[]): string | undefined {
  if (candidates.length === 0) return undefined;
  const best = closest(word, candidates);
  return distance(word.toLowerCase(), best.toLowerCase()) <= Math.ceil(word.length / 3)
    ? best
    : undefined;
}

/** "Did you mean ...?" when one candidate is close, otherwise the candidates themselves. */
export function suggest(word: string, candidates: readonly string[]): string {
  if (candidates.length === 0) return 'Remove it.';
  const best = nearMiss(word, candidates);
  return best !== undefined
    ? `Did you mean "${best}"?`
    : `Use one of: ${candidates.slice(0, MAX_LISTED).join(', ')}${candidates.length > MAX_LISTED ? ' and others' : ''}.`;
}

/** Gathers problems during compilation, so that one boot reports them all. */
export class ProblemList {
  readonly #problems = new Map<string, BootProblem>();

  get size(): number {
    return this.#problems.size;
  }

  has(code: ErrorCode): boolean {
    return [...this.#problems.values()].some((problem) => problem.code === code);
  }

  report(problem: BootProblem): void {
    this.#problems.set(problem.code + problem.message, problem);
  }

  /** Reports a problem whose message is the site followed by `predicate`. */
  at(site: Site, code: ErrorCode, predicate: string, fix: string): void {
    this.report({ code, message: `${describeSite(site)} ${predicate}`, fix, ...site });
  }

  /** An option that nothing reads is refused: a misspelt guard must not leave a route open. */
  checkOptions(site: Site, options: object, known: readonly string[]): void {
    for (const key of Object.keys(options)) {
      if (known.includes(key)) continue;
      this.at(
        site,
        'TENON_UNKNOWN_OPTION',
        `has the unknown option "${key}".`,
        suggest(key, known),
      );
    }
  }

  throwIfAny(): void {
    if (this.#problems.size > 0) throw new BootError([...this.#problems.values()]);
  }
}
