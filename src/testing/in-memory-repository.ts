import { startApp } from '../app/index.js';
import type { Class } from '../core/index.js';
import { Repository, RepositoryFor, repositoryOf, type Values } from '../data/index.js';
import { compileIsolated } from './isolate.js';

/**
 * A repository that needs no app, for a class that a test constructs by hand. It has a private SQLite
 * database in memory, so it filters, sorts and fails exactly as a real one does.
 *
 * @example
 * const inventory = new Inventory(await InMemoryRepository.of(Product, [{ sku: 'A' }]));
 */
export abstract class InMemoryRepository<T extends object> extends Repository<T> {
  static async of<T extends object>(
    model: Class<T>,
    rows: readonly Values<NoInfer<T>>[] = [],
  ): Promise<InMemoryRepository<T>> {
    class Own extends InMemoryRepository<T> {
      close(): Promise<void> {
        return app.close();
      }
    }
    RepositoryFor(model)(Own);
    const app = await startApp(await compileIsolated({ components: [Own] }));
    const repository = app.get(repositoryOf(model)) as Own;
    await repository.createMany(rows).catch(async (error: unknown) => {
      await app.close();
      throw error;
    });
    return repository;
  }

  /** Closes the repository's database. */
  abstract close(): Promise<void>;
}
