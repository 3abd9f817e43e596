import { setTimeout as sleep } from 'node:timers/promises';
import { intoTable, sql } from 'tenonjs/etl';
import { startLakeServer } from '../../scripts/lake-servers.js';
import { openLake } from '../lake/lakes.js';
import { afterTest } from '../support/apps.js';
import { relayTo } from '../support/relay.js';
import { S3_URL, SPARK_URL } from './native.js';

const portOf = (url: string) => Number(url.split(':').at(-1));

test('a write whose connection keeps dropping is made once', async () => {
  const relay = await relayTo(portOf(SPARK_URL));
  let isDone = false;
  async function dropConnections() {
    while (!isDone) {
      relay.cut();
      await sleep(1500);
    }
  }
  const whileDropping = ({ incoming }) => {
    void dropConnections();
    return { add: incoming };
  };
  const { write, lines } = await openLake({
    etl: { url: `sc://127.0.0.1:${relay.port}`, strategies: { whileDropping } },
  });
  const slow = sql`SELECT id, java_method('java.lang.Thread', 'sleep', 4000L + id) AS slept FROM range(2)`;
  await write(slow, intoTable('t').using('whileDropping')).finally(() => (isDone = true));
  expect(await lines('t')).toEqual(['0 null', '1 null']);
});

test('a step notices that its server has been replaced, and the next one starts anew', async () => {
  const replacement = await startLakeServer('spark', { s3: S3_URL });
  afterTest(() => replacement.remove());
  const relay = await relayTo(portOf(SPARK_URL));
  const afterRestart = ({ incoming }) => {
    relay.target = portOf(replacement.url);
    relay.cut();
    return { add: incoming };
  };
  const { write, lines } = await openLake({
    etl: { url: `sc://127.0.0.1:${relay.port}`, strategies: { afterRestart } },
  });
  await expect(write([{ id: 1 }], intoTable('t').using('afterRestart'))).rejects.toThrow(
    "has lost this step's session",
  );
  await write([{ id: 2 }], intoTable('t').append());
  expect(await lines('t')).toEqual(['2']);
});
