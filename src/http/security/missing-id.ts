import { BadRequestError } from '../../core/index.js';
import type { RequestContext } from '../context/request-context.js';

/**
 * `DELETE /notes/` is what a client sends when the id of one note is empty or ".". It must not reach the
 * route that deletes them all, although a trailing slash is otherwise ignored. With a query it names its rows.
 */
export function refuseMissingId({ req: { url }, route }: RequestContext): void {
  if (route?.path === '/' || !/^[^?#]*\/\??(#.*)?$/.test(url)) return;
  throw new BadRequestError(
    'The path ends in a slash, as if an id were missing. To delete the whole collection, leave the slash out.',
    { code: 'MALFORMED_URL' },
  );
}
