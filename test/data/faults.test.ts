import { Field, Model, Resource, ServiceUnavailableError } from 'tenonjs';
import { isInstalled, startServer } from '../../scripts/database-servers.js';
import { afterTest, bootError, deferred, until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { describeWith } from '../support/needs.js';
import { relayTo } from '../support/servers.js';

@Model({ table: 'notes' })
class Note {
  @Field.id() id!: number;
}

@Resource('/notes', { model: Note, crud: true })
class Notes {}

const ENDLESS = {
  sqlite: 'WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT MAX(i) FROM n',
  postgres: 'SELECT pg_sleep(60)',
  mariadb: 'SELECT SUM(CRC32(seq)) FROM seq_1_to_100000000000',
};
const unavailable = {
  status: 503,
  headers: { 'retry-after': '1' },
  body: { code: 'DATABASE_UNAVAILABLE' },
};

onEachDatabase(({ open, kind, binding }) => {
  // Nothing else runs during a statement on better-sqlite3, so nothing can end one.
  if (!binding) {
    test('a statement that runs too long is a 503, and its transaction is rolled back', async () => {
      const { sql, work, rowsOf } = await open({
        components: [Note],
        database: { statementTimeout: 500 },
      });
      await expect(
        work.run(() =>
          rowsOf(Note)
            .create({})
            .then(() => sql(ENDLESS[kind])),
        ),
      ).rejects.toThrow(ServiceUnavailableError);
      expect(await rowsOf(Note).count()).toBe(0);
    });
  }

  test('a wait for a connection ends with a 503, and the next request works', async () => {
    const { post, work } = await open({
      components: [Notes],
      database: { poolSize: 1, waitTimeout: 500 },
    });
    const held = deferred();
    const done = deferred();
    const holder = work.run(() => (held.resolve(), done.promise));
    await held.promise;
    expect(await post('/notes', {})).toMatchObject(unavailable);
    done.resolve();
    await holder;
    expect((await post('/notes', {})).status).toBe(201);
  });

  test('closing does not wait for a transaction that never ends, and rolls it back', async () => {
    const { app, work, rowsOf, database } = await open({ components: [Note] });
    const written = deferred();
    void work.run(() =>
      rowsOf(Note)
        .create({})
        .then(() => new Promise(() => written.resolve())),
    );
    await written.promise;
    await app.close();
    expect(await (await open({ components: [Note], database })).rowsOf(Note).count()).toBe(0);
  });
});

onEachDatabase(
  ({ open, kind, freshUrl }) => {
    test('a server that goes silent is given up on, and its connection is replaced', async () => {
      const { url, silence } = await relayTo(await freshUrl());
      const { get } = await open({
        components: [Notes],
        database: { url, poolSize: 1, statementTimeout: 500 },
      });
      silence();
      expect(await get('/notes')).toMatchObject(unavailable);
      expect((await get('/notes')).status).toBe(200);
    });

    describeWith(isInstalled(kind), `${kind} is not installed`)('a server of its own', () => {
      test('that stops gives 503, and once it is back the app recovers with every acknowledged write', async () => {
        const server = await startServer(kind);
        afterTest(server.remove);
        const { post, get, work, rowsOf } = await open({
          components: [Notes],
          database: { url: server.url },
        });
        expect((await post('/notes', {})).status).toBe(201);
        const interrupted = work.run(async () => {
          await rowsOf(Note).create({});
          await server.stop();
        });
        await expect(interrupted).rejects.toThrow(ServiceUnavailableError);
        for (const reply of await Promise.all([
          get('/notes'),
          post('/notes', {}),
          post('/notes', {}, { 'idempotency-key': 'k' }),
        ])) {
          expect(reply).toMatchObject(unavailable);
        }
        expect((await bootError({ database: { url: server.url } })).problems).toMatchObject([
          { code: 'TENON_DATABASE_UNREACHABLE' },
        ]);
        await server.start();
        await until(async () => (await get('/notes')).status === 200);
        expect((await get('/notes')).body.data).toEqual([{ id: 1 }]);
      });
    });
  },
  ['postgres', 'mariadb'],
);

onEachDatabase(
  ({ open, freshUrl }) => {
    test('a server that has become read-only is a 503, and the next request gets a new connection', async () => {
      const { post, sql } = await open({ components: [Notes], database: { poolSize: 1 } });
      await sql('SET default_transaction_read_only = on');
      expect(await post('/notes', {})).toMatchObject(unavailable);
      expect(await post('/notes', {})).toMatchObject({ status: 201 });
    });

    test('a style of dates that would be misread is refused at boot', async () => {
      const { message } = await bootError({
        database: { url: `${await freshUrl()}?options=-c%20DateStyle=SQL` },
      });
      expect(message).toMatch(/its DateStyle is "SQL, MDY"[^]*ALTER ROLE/);
    });
  },
  ['postgres'],
);

onEachDatabase(
  ({ open }) => {
    test('a statement that is too large does not spoil the next', async () => {
      const { sql, get } = await open({ components: [Notes], database: { poolSize: 1 } });
      await expect(sql(`SELECT '${'x'.repeat(17e6)}'`)).rejects.toThrow(ServiceUnavailableError);
      expect((await get('/notes')).status).toBe(200);
    });
  },
  ['mariadb'],
);
