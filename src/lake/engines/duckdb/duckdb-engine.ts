import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DuckDBInstance } from '@duckdb/node-api';
import { findPeer, lazyRequire, parseSize, TenonError, type Size } from '../../../core/index.js';
import type { Storage } from '../../storage/storage.js';
import { Connection, type Library } from './connection.js';
import { duckDbSession, type LocalSession } from './duckdb-session.js';

/** The `etl` settings that are about DuckDB. */
interface DuckDbSettings {
  readonly memoryLimit?: Size;
  readonly threads?: number;
  readonly scratch?: string;
}

const PACKAGE = '@duckdb/node-api';
/**
 * All versions of the package are prereleases, so npm's latest may be outside the range in Tenon's
 * manifest.
 */
const TESTED_PACKAGE = `${PACKAGE}@1.5.6-r.1`;

export const findDuckDb = (): Promise<string> => findPeer(TESTED_PACKAGE, 'ETL');

interface Started {
  readonly library: Library;
  readonly instance: DuckDBInstance;
  readonly folder: string;
}

async function start({
  memoryLimit,
  threads = availableParallelism(),
  scratch = tmpdir(),
}: DuckDbSettings): Promise<Started> {
  await findDuckDb();
  const library = lazyRequire(PACKAGE) as Library;
  // The version is checked here, since no range in package.json can cover prereleases.
  if (library.version().localeCompare('v1.5', 'en', { numeric: true }) < 0) {
    throw new TenonError(
      'TENON_MISSING_PACKAGE',
      `ETL needs DuckDB 1.5 or later, and finds ${library.version()}.`,
      `Run: npm install ${TESTED_PACKAGE}`,
    );
  }
  await mkdir(scratch, { recursive: true });
  const folder = await mkdtemp(join(scratch, 'tenon-etl-'));
  const instance = await library.DuckDBInstance.create(':memory:', {
    // Extensions would be downloaded at run time.
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    temp_directory: join(folder, 'spill'),
    threads: String(threads),
    // The cache would keep the contents of every file that was read, up to the memory limit.
    enable_external_file_cache: 'false',
    ...(memoryLimit !== undefined && { memory_limit: `${String(parseSize(memoryLimit))}B` }),
  });
  return { library, instance, folder };
}

/**
 * Runs DuckDB in this process. It starts at its first use, and its sessions share its memory and
 * threads.
 */
export class DuckDbEngine {
  #started: Promise<Started> | undefined;

  constructor(private readonly settings: DuckDbSettings) {}

  /** Opens a session. The signal ends the query that is running, and refuses later ones. */
  async open(storage: Storage, signal?: AbortSignal): Promise<LocalSession> {
    this.#started ??= start(this.settings);
    const { library, instance, folder } = await this.#started;
    const raw = await instance.connect();
    await raw.run("SET TimeZone = 'UTC'; SET Calendar = 'gregorian'");
    return duckDbSession(new Connection(library, raw, folder, storage, signal));
  }

  async close(): Promise<void> {
    const started = await this.#started?.catch(() => undefined);
    this.#started = undefined;
    started?.instance.closeSync();
    if (started) await rm(started.folder, { recursive: true, force: true });
  }
}
