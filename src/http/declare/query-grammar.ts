import type { ProblemList, Site } from '../../core/index.js';
import type { JsonSchemas, Models, Reader } from '../../model/index.js';

export interface GrammarContext {
  readonly site: Site;
  readonly models: Models;
  readonly problems: ProblemList;
  /**
   * The query parameters that the route's other inputs read. The set is complete by the first
   * request.
   */
  readonly taken: ReadonlySet<string>;
}

export interface CompiledGrammar {
  /** Reads the values of the whole query string. */
  readonly read: Reader;
  /** Returns the OpenAPI parameter objects. */
  readonly parameters: (schemas: JsonSchemas) => { readonly name: string }[];
}

/** Stands in for a shape where a query string has too many possible keys to be a model. */
export class QueryGrammar {
  constructor(readonly compile: (context: GrammarContext) => CompiledGrammar) {}
}
