import { Field, Jobs, Resource, Tokens } from 'tenonjs';
import { afterTest, bootError, until } from '../support/apps.js';
import { administer, onEachDatabase } from '../support/databases.js';
import { jobOf } from '../support/jobs.js';
import { migration, migratorOf, notes } from '../support/migrations.js';
import { SECRET } from '../support/secret.js';

const Note = notes({ text: Field.string() });
const Work = jobOf('work', () => 'done');

@Resource('/notes', { model: Note, crud: true })
class Notes {}

const create = migration('1', (schema) =>
  schema.createTable('notes', {
    id: { type: 'integer', primary: true, generated: true },
    text: { type: 'string' },
  }),
);

onEachDatabase(
  ({ open, freshUrl, kind }) => {
    /** Makes a role that can only read and write rows, and gives its URL. */
    async function roleFor(ownerUrl: string) {
      const database = new URL(ownerUrl).pathname.slice(1);
      const role = `app_${database}`;
      const rights = 'SELECT, INSERT, UPDATE, DELETE';
      const [grant, drop] =
        kind === 'postgres'
          ? [
              `CREATE ROLE ${role} LOGIN PASSWORD 'word'; REVOKE CREATE ON SCHEMA public FROM PUBLIC; ALTER DEFAULT PRIVILEGES GRANT ${rights} ON TABLES TO ${role}`,
              `DROP OWNED BY ${role}; DROP ROLE ${role}`,
            ]
          : [
              `CREATE USER ${role}@'127.0.0.1' IDENTIFIED BY 'word'; GRANT ${rights} ON ${database}.* TO ${role}@'127.0.0.1'`,
              `DROP USER ${role}@'127.0.0.1'`,
            ];
      await administer(ownerUrl, grant);
      afterTest(() => administer(ownerUrl, drop));
      return Object.assign(new URL(ownerUrl), { username: role, password: 'word' }).href;
    }

    test('after the owner has migrated, a role that cannot change tables boots and uses every feature', async () => {
      // MariaDB lets anyone do anything to a database whose name starts with "test".
      const ownerUrl = await freshUrl('shop');
      const database = { url: await roleFor(ownerUrl), synchronize: false };
      const options = {
        components: [Notes, Work, create],
        auth: { secret: SECRET },
        jobs: { pollInterval: 25 },
      };
      await (await migratorOf({ components: [create], database: { url: ownerUrl } })).run();
      expect((await bootError({ ...options, database })).message).toContain(
        'Run "tenon migrate run" as a role',
      );

      await (await migratorOf({ ...options, database: { url: ownerUrl } })).run();
      const { app, post, rowsOf } = await open({
        ...options,
        database: { ...database, migrate: true },
      });
      expect((await post('/notes', { text: 'a' }, { 'idempotency-key': 'k' })).status).toBe(201);
      expect((await rowsOf(Note).create({ id: 9, text: 'b' })).id).toBe(9);
      await app.get(Tokens).refresh((await app.get(Tokens).issue({ sub: 1 })).refreshToken);
      const { id } = await app.get(Jobs).dispatch(Work);
      await until(async () => (await app.get(Jobs).get(id)).result === 'done');
    });
  },
  ['postgres', 'mariadb'],
);
