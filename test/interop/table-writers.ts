import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { root as checkout } from '../support/processes.js';

export type OtherWriter = (method: string, ...args: unknown[]) => Promise<any>;

/** One process of table_writers.py for the whole suite, since its libraries take a second to load. */
export function useOtherWriters() {
  let python: ReturnType<typeof spawn>;
  let answers: AsyncIterator<string>;
  beforeAll(() => {
    python = spawn(
      process.env.TENON_TEST_PYTHON!,
      ['-W', 'ignore', join(checkout, 'test/interop/table_writers.py')],
      { stdio: ['pipe', 'pipe', 'inherit'] },
    );
    answers = createInterface(python.stdout!)[Symbol.asyncIterator]();
  });
  afterAll(async () => {
    python.stdin!.end();
    if (python.exitCode === null) await once(python, 'exit');
  });
  /** `deltalake` or `pyiceberg`, on the table in this folder. */
  return (format: 'delta' | 'iceberg', path: string): OtherWriter =>
    async (method, ...args) => {
      python.stdin!.write(`${JSON.stringify([format, path, method, ...args])}\n`);
      const { value, done } = await answers.next();
      if (done) throw new Error('table_writers.py has ended.');
      const { result, error } = JSON.parse(value);
      if (error) throw new Error(`${format} ${method}: ${error}`);
      return result;
    };
}
