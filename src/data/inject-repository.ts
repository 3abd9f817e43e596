import { Inject } from '../container/index.js';
import { isClass, MetadataKey, Token, type Class } from '../core/index.js';
import type { Repository } from './repository.js';

export class RepositoryToken<T extends object = object> extends Token<Repository<T>> {
  constructor(readonly model: Class<T>) {
    super(`Repository<${model.name}>`);
  }
}

const TOKEN = new MetadataKey<RepositoryToken>('repository-token');

/** The token of a model's repository, for `app.get`, `inject` lists and providers. */
export function repositoryOf<T extends object>(model: Class<T>): Token<Repository<T>> {
  return TOKEN.ensure(model, () => new RepositoryToken<object>(model)) as RepositoryToken<T>;
}

/** Injects a model's repository. */
export function InjectRepository(model: Class): ParameterDecorator {
  // A model that an import cycle has left undefined is reported at boot, like any other token.
  return Inject(isClass(model) ? repositoryOf(model) : model);
}
