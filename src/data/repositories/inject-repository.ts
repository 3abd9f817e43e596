import type { EntitySchema } from 'typeorm';
import { Inject } from '../../container/index.js';
import { MetadataKey, Token, type Class } from '../../core/index.js';
import type { Repository } from './repository.js';

/** Stands for a model's repository, or for the table that a repository of your own is attached to. */
export class ModelToken<T = unknown> extends Token<T> {
  constructor(
    readonly part: 'Repository' | 'Table',
    readonly model: Class | EntitySchema,
  ) {
    super(`${part}<${'options' in model ? model.options.name : model.name}>`);
  }
}

const REPOSITORY = new MetadataKey<ModelToken>('repository-token');
const TABLE = new MetadataKey<ModelToken>('table-token');

/** Returns the token of a model's repository, for `app.get`, `inject` lists and providers. */
export function repositoryOf<T extends object>(model: Class<T>): Token<Repository<T>> {
  return REPOSITORY.ensure(model, () => new ModelToken('Repository', model)) as Token<
    Repository<T>
  >;
}

/** Gives a repository the model's table, and returns it. */
export type Attach = <R extends object>(repository: R) => R;

export function tableOf(model: Class): Token<Attach> {
  return TABLE.ensure(model, () => new ModelToken('Table', model)) as Token<Attach>;
}

/**
 * Injects a model's repository. For one of the database's TypeORM `entities`, it is TypeORM's own.
 *
 * @example
 * constructor(@InjectRepository(Book) private readonly books: Repository<Book>) {}
 */
export function InjectRepository(model: Class | EntitySchema): ParameterDecorator {
  // A model that an import cycle has left undefined is reported at boot, like any other token.
  const isUndefined = (model as unknown) === undefined;
  return Inject(isUndefined ? (model as Class) : repositoryOf(model as Class));
}
