import type { Session } from '../../engine/session.js';
import type { LocalSession } from '../duckdb/duckdb-session.js';
import { parseAddress, type Address } from './address.js';
import { openChannel } from './channel.js';
import { Cluster } from './cluster.js';
import { sparkSession } from './spark-session.js';

/** Apache Spark, through Spark Connect. It computes over Parquet files, and Tenon keeps the tables' logs. */
export interface SparkEngine {
  open(local: LocalSession, warn: (message: string) => void, signal: AbortSignal): Session;
  close(): void;
}

/** Connects to the server at `url`, which the boot has checked. */
export async function connectSpark(
  url: string | undefined,
  checkpoints: string,
): Promise<SparkEngine> {
  const channel = await openChannel(parseAddress(url) as Address);
  return {
    open: (local, warn, signal) =>
      sparkSession(
        new Cluster(channel, local.connection.storage, checkpoints, signal),
        local,
        warn,
      ),
    close: () => channel.close(),
  };
}
