import { parseSize, suggest, type ProblemList } from '../../core/index.js';
import type { FieldSpec } from '../../model/index.js';
import { MEDIA_TYPES, type BodyPlan } from '../bodies/body-plan.js';
import { PAGINATORS } from '../declare/pagination.js';
import { checkCors } from '../security/cors.js';
import type { RouteDefinition } from './compilation.js';

/** Reports the options of a route that cannot be used, or that contradict one another. */
export function checkRoute(
  { site, options, method }: RouteDefinition,
  returns: FieldSpec | undefined,
  body: BodyPlan | undefined,
  problems: ProblemList,
): void {
  const { status, paginate, bodyLimit, consumes = [], produces, cors } = options;
  const refuse = (predicate: string, fix: string): void =>
    problems.at(site, 'TENON_INVALID_ROUTE', predicate, fix);
  if (status !== undefined && !(Number.isInteger(status) && status >= 200 && status <= 599)) {
    refuse(`has the status ${status}.`, 'Use a status from 200 to 599.');
  }
  if (status === 204 && returns) {
    refuse('has "returns", but a 204 has no body.', 'Remove one of them.');
  }
  if (bodyLimit !== undefined && parseSize(bodyLimit) === undefined) {
    refuse(
      `has the body limit "${bodyLimit}".`,
      'Give a number of bytes, or a size such as "5mb".',
    );
  }
  for (const type of [consumes].flat().filter((name) => !Object.hasOwn(MEDIA_TYPES, name))) {
    refuse(`consumes "${type}".`, suggest(type, Object.keys(MEDIA_TYPES)));
  }
  if (produces !== undefined && !/^[\w.+-]+\/[\w.+*-]+/.test(produces)) {
    refuse(`produces "${produces}".`, 'Give a media type, such as "text/csv".');
  }
  checkCors(cors, site, problems);
  if (body?.keepsRaw && (body.types.includes('multipart') || method === 'GET')) {
    refuse(
      'takes the raw body of a multipart or GET request.',
      'Take the raw bytes alone, in a POST.',
    );
  }
  if (body && body.files.size > 0 && !body.types.includes('multipart')) {
    refuse('has a file in its body, but does not consume multipart.', 'Add it to "consumes".');
  }
  if (paginate === undefined) return;
  if (!Object.hasOwn(PAGINATORS, paginate)) {
    refuse(`has the unknown pagination "${paginate}".`, suggest(paginate, Object.keys(PAGINATORS)));
  }
  if (returns && returns.kind !== 'array') {
    refuse('is paged, but does not return a list.', 'Write "returns: [Model]".');
  }
}
