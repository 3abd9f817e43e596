import { randomUUID } from 'node:crypto';
import { parseAddress } from '../../src/lake/engines/spark/address.js';
import { openChannel } from '../../src/lake/engines/spark/channel.js';
import { afterTest, temporaryFolder } from '../support/apps.js';

export const {
  TENON_TEST_SPARK_URL: SPARK_URL,
  TENON_TEST_CATALOG_URL: CATALOG_URL,
  TENON_TEST_S3_URL: S3_URL,
} = process.env as Record<string, string>;

/** A Spark session that uses Delta's and Iceberg's own libraries. It has the catalogs `folder`, at `root`, and `rest`. */
export async function nativeSpark(root = temporaryFolder()) {
  const channel = await openChannel(parseAddress(SPARK_URL)!);
  const session = randomUUID();
  afterTest(() => channel.call('ReleaseSession', session, {}).finally(() => channel.close()));
  const iceberg = 'org.apache.iceberg.spark.SparkCatalog';
  const settings = {
    'session.timeZone': 'UTC',
    'jsonGenerator.ignoreNullFields': 'false',
    'catalog.folder': iceberg,
    'catalog.folder.type': 'hadoop',
    'catalog.folder.warehouse': root,
    'catalog.folder.cache-enabled': 'false',
    'catalog.rest': iceberg,
    'catalog.rest.type': 'rest',
    'catalog.rest.uri': CATALOG_URL,
    'catalog.rest.cache-enabled': 'false',
  };
  const pairs = Object.entries(settings).map(([key, value]) => ({
    key: `spark.sql.${key}`,
    value,
  }));
  await channel.call('Config', session, { change: { set: { pairs } } });
  // The tests' server ends a session after 40 s with no call.
  const heartbeat = setInterval(
    () =>
      void channel
        .call('Config', session, { change: { set: { pairs: [] } } })
        .catch(() => undefined),
    10_000,
  );
  afterTest(() => clearInterval(heartbeat));
  const execute = (sql: string) =>
    channel.call('ExecutePlan', session, { plan: { root: { query: { sql } } } });
  return {
    async run(...statements: string[]) {
      for (const statement of statements) await execute(statement);
    },
    /** As JSON has Tenon's rows. */
    async rows(from: string) {
      const format = `"yyyy-MM-dd'T'HH:mm:ss.SSS'Z'"`;
      const answers = await execute(
        `SELECT to_json(struct(*), map('timestampFormat', ${format}, 'timestampNTZFormat', ${format})) FROM ${from}`,
      );
      return answers
        .flatMap(({ batch }) => (batch ? channel.texts(batch.data) : []))
        .map((json) => JSON.parse(json.replace(/("(?:total|more)":)([\d.-]+)/g, '$1"$2"')));
    },
  };
}
