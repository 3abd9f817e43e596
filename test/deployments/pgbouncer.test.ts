import pg from 'pg';
import { Field, Jobs, ServiceUnavailableError } from 'tenonjs';
import { isInstalled } from '../../scripts/database-servers.js';
import { afterTest, until } from '../support/apps.js';
import { administer, onEachDatabase } from '../support/databases.js';
import { jobOf } from '../support/jobs.js';
import { migration, notes } from '../support/migrations.js';
import { describeWith } from '../support/needs.js';
import { serverForTest } from '../support/servers.js';

const Note = notes({ value: Field.number({ index: true }) });
const create = migration('1', (schema) => {
  schema.createTable('notes', {
    id: { type: 'integer', primary: true, generated: true },
    value: { type: 'number' },
  });
  schema.addIndex('notes', ['value'], { concurrently: true });
});

describeWith(isInstalled('pgbouncer'), 'PgBouncer is not installed')('in transaction mode', () => {
  onEachDatabase(
    ({ open, freshUrl }) => {
      async function pooled(settings: string) {
        const direct = new URL(await freshUrl());
        const { port } = await serverForTest('pgbouncer', (listenPort, write) => {
          const users = write('users.txt', `"${direct.username}" "${direct.password}"`);
          write(
            'pgbouncer.ini',
            `[databases]\n* = host=${direct.hostname} port=${direct.port}\n[pgbouncer]
listen_addr = 127.0.0.1\nlisten_port = ${listenPort}\nunix_socket_dir =\nauth_type = trust\nauth_file = ${users}
pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n${settings}\n`,
          );
          return [];
        });
        await administer(
          direct.href,
          `ALTER DATABASE ${direct.pathname.slice(1)} SET extra_float_digits = 0`,
        );
        return Object.assign(new URL(direct), { port }).href;
      }

      describe.each([
        ['with no setting', ''],
        ['that ignores the limits', 'ignore_startup_parameters = statement_timeout,lock_timeout'],
      ])('%s', (_, settings) => {
        test('instances migrate, write, stream exact values and run jobs, and leave no setting behind', async () => {
          const database = { url: await pooled(settings), synchronize: false, migrate: true };
          const Work = jobOf('work', () => 'done');
          const options = {
            components: [Note, create, Work],
            database,
            jobs: { pollInterval: 25 },
          };
          const [{ rowsOf, work, app }] = await Promise.all([open(options), open(options)]);
          const rows = rowsOf(Note);
          await Promise.all(
            [1, 2, 3].flatMap(() => [
              rows.create({ value: 1 / 3 }),
              work.run(() => rows.create({ value: 1 / 3 })),
            ]),
          );
          const values = [];
          for await (const { value } of rows.stream({ sort: 'value', batchSize: 2 })) {
            values.push(value);
          }
          expect(values).toEqual(Array(6).fill(1 / 3));
          const { id } = await app.get(Jobs).dispatch(Work);
          await until(async () => (await app.get(Jobs).get(id)).result === 'done');

          const other = new pg.Client(database.url);
          await other.connect();
          afterTest(() => other.end());
          for (let turn = 0; turn < 6; turn++) {
            const sql =
              "SELECT name FROM pg_settings WHERE source = 'session' AND name ~ 'timeout|digits'";
            expect((await other.query(sql)).rows).toEqual([]);
          }
        });

        test('a statement past its limit is a 503, and is ended on the server', async () => {
          const { sql, work } = await open({
            database: { url: await pooled(settings), statementTimeout: 1000 },
          });
          const sleep = () => sql('SELECT pg_sleep(600)');
          await expect(sleep()).rejects.toThrow(ServiceUnavailableError);
          await expect(work.run(sleep)).rejects.toThrow(ServiceUnavailableError);
          const running =
            "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
          await until(async () => (await sql(running)).length === 0);
        });
      });
    },
    ['postgres'],
  );
});
