import { closest, distance } from 'fastest-levenshtein';
import type { ErrorCode } from './error-codes.js';
import { BootError, describeSite, type BootProblem, type Site } from './tenon-error.js';

const MAX_LISTED_CANDIDATES = 30;

/** Returns the candidate that the word is probably a misspelling of. */
export function nearMiss(word: string, candidates: readonly string[]): string | undefined {
  if (candidates.length === 0) return undefined;
  const best = closest(word, candidates);
  return distance(word.toLowerCase(), best.toLowerCase()) <= Math.ceil(word.length / 3)
    ? best
    : undefined;
}

/** Returns "Did you mean ...?" when one candidate is close, and otherwise lists the candidates. */
export function suggest(word: string, candidates: readonly string[]): string {
  if (candidates.length === 0) return 'Remove it.';
  const best = nearMiss(word, candidates);
  if (best !== undefined) return `Did you mean "${best}"?`;
  const listed = candidates.slice(0, MAX_LISTED_CANDIDATES).join(', ');
  const rest = candidates.length > MAX_LISTED_CANDIDATES ? ' and others' : '';
  return `Use one of: ${listed}${rest}.`;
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

  /** Reports each option that is not known, so that a misspelt guard cannot leave a route open. */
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
