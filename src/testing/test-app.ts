import { startApp, type App, type AppOptions } from '../app/index.js';
import { Tokens, type NewClaims } from '../auth/index.js';
import { TenonError, type Class } from '../core/index.js';
import { repositoryOf, type Repository } from '../data/index.js';
import type { JobStatus } from '../jobs/index.js';
import { TestClient } from './client.js';
import { compileIsolated } from './isolate.js';
import { seed, type Seeded, type Seeds } from './seed.js';

/** An app that listens on loopback. Close it when the test ends. */
export interface TestApp extends App {
  readonly url: string;
  readonly http: TestClient;
  /** Returns a client whose requests carry an access token with these claims. */
  signIn(claims: NewClaims): Promise<TestClient>;
  /**
   * Runs the jobs that are due, and those that they dispatch. With `delayed`, it also runs later
   * jobs and retries.
   */
  runJobs(options?: { readonly delayed?: boolean }): Promise<JobStatus[]>;
  repository<T extends object>(model: Class<T>): Repository<T>;
  /** Stores rows, in the order that their foreign keys need. */
  seed<const Of extends readonly object[]>(...seeds: Seeds<Of>): Promise<Seeded>;
  /** Makes a repository's method reject. Returns a function that restores the method. */
  fail(model: Class, method: string, error?: Error): () => void;
}

/**
 * Starts an app with a private in-memory database and a secret of its own. Its jobs wait for `runJobs`.
 *
 * @example
 * const app = await createTestApp({ components: [BookResource] });
 * const { status } = await app.http.post('/books', { title: 'Joinery' });
 */
export async function createTestApp(options: AppOptions = {}): Promise<TestApp> {
  const compiled = await compileIsolated(options);
  const app = await startApp(compiled);
  const url = await app.listen({ port: 0, host: '127.0.0.1' });
  const [scheme = 'Bearer'] = [compiled.options.auth?.scheme ?? []].flat();
  const additions: Omit<TestApp, keyof App> = {
    url,
    http: new TestClient(url),
    async signIn(claims) {
      const { accessToken } = await app.get(Tokens).issue(claims);
      return new TestClient(url, { authorization: `${scheme} ${accessToken}` });
    },
    runJobs: ({ delayed = false } = {}) => compiled.jobs.runPending(app, delayed),
    repository: (model) => app.get(repositoryOf(model)),
    seed: (...seeds) => seed(app, compiled.models, seeds),
    fail(model, method, error = new Error(`${model.name}'s ${method} was made to fail.`)) {
      const repository = app.get(repositoryOf(model));
      const original: unknown = Reflect.get(repository, method);
      if (typeof original !== 'function') {
        throw new TenonError(
          'TENON_INVALID_REPOSITORY',
          `${model.name}'s repository has no method "${method}".`,
          'Check its spelling.',
        );
      }
      const isAsync = !['stream', 'createQueryBuilder'].includes(method);
      Reflect.set(repository, method, () => {
        if (isAsync) return Promise.reject(error);
        throw error;
      });
      return () => void Reflect.set(repository, method, original);
    },
  };
  return Object.assign(app, additions);
}
