import type { Request } from 'express';

/**
 * Whether a browser sent the request on behalf of a page of another origin that is not in `trusted`.
 * A request with neither header does not come from a browser, and carries no cookie by accident.
 */
export function isCrossOrigin(
  { headers, host }: Request,
  trusted: readonly string[] = [],
): boolean {
  const { origin, 'sec-fetch-site': site } = headers;
  if (origin !== undefined && trusted.includes(origin)) return false;
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  if (origin === undefined) return false;
  if (!URL.canParse(origin)) return true;
  return new URL(origin).host !== (host as string | undefined)?.toLowerCase();
}
