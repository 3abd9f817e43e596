import type { RequestHandler } from 'express';
import type { InputSource, RouteInfo } from '../../core/index.js';
import type { FieldSpec, InputView } from '../../model/index.js';
import type { BodyPlan } from '../bodies/body-plan.js';
import type { HttpMethod, RouteOptions } from '../declare/options.js';
import type { Paginator } from '../declare/pagination.js';
import type { PathTemplate } from '../declare/path-template.js';
import type { CompiledGrammar } from '../declare/query-grammar.js';

/** One way to satisfy a route: OpenAPI security schemes by name, all of which are needed. */
export type Security = Readonly<
  Record<string, { readonly scheme: object; readonly scopes?: readonly string[] }>
>;

/** What a route asks of a token, with all that it inherits. */
export interface Access {
  readonly auth: boolean | 'optional';
  readonly permissions: readonly string[];
  /** One permission is needed from each list. */
  readonly anyPermission: readonly (readonly string[])[];
}

/** One thing that a route reads from the request. */
export interface RouteInput {
  readonly source: InputSource;
  /** The key to read, or undefined for the whole source. */
  readonly name: string | undefined;
  readonly spec: FieldSpec;
  readonly view: InputView;
  /** A grammar that reads and documents the input, in place of `spec`. */
  readonly grammar?: CompiledGrammar;
}

/** All that the boot knows of a route, apart from the functions that run it. */
export interface RouteDescription extends RouteInfo {
  readonly method: HttpMethod;
  readonly template: PathTemplate;
  /** The route's options, merged over those that it inherits. */
  readonly options: RouteOptions & RouteInfo['options'];
  readonly summary: string | undefined;
  readonly tags: readonly { readonly name: string; readonly description?: string }[];
  readonly inputs: readonly RouteInput[];
  readonly returns: FieldSpec | undefined;
  readonly paginator: Paginator | undefined;
  readonly envelope: boolean;
  readonly body: BodyPlan | undefined;
  /** The route's CORS policy, which replaces the app's. */
  readonly cors: RequestHandler | undefined;
  readonly isGateway: boolean;
  /** The ways to be let in, any one of which is enough. */
  readonly security: readonly Security[];
  readonly access: Access;
  /** The statuses that the route's guards and limits can answer. */
  readonly errors: Readonly<Partial<Record<number, string>>>;
  /** The body of each status for which the `errors` option has a schema. */
  readonly errorBodies: ReadonlyMap<number, FieldSpec>;
}
