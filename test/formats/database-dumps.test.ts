import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Jobs, repositoryOf, Tokens } from 'tenonjs';
import { until } from '../support/apps.js';
import { administer, onEachDatabase } from '../support/databases.js';
import { migratorOf } from '../support/migrations.js';
import { root } from '../support/processes.js';
import {
  COMPONENTS,
  fillDatabase,
  KEY,
  openDatabaseService,
  Owner,
  OWNER_ID,
  Thing,
  THING,
} from './database-service.js';

const RELEASES = join(root, 'test/formats/releases');

/** Plain SQL, without the commands that only the server's own client understands. */
function dumpOf(url: string) {
  const { hostname, port, username, pathname } = new URL(url);
  const address = ['-h', hostname, '-P', port, '-u', username, pathname.slice(1)];
  const dump = url.startsWith('postgres')
    ? execFileSync('pg_dump', ['--inserts', '--no-owner', url])
    : execFileSync('mariadb-dump', ['--no-defaults', '--skip-comments', ...address]);
  return String(dump).replace(/^(\\(un)?restrict|\/\*M!999999).*\n/gm, '');
}

onEachDatabase(
  ({ kind, freshUrl }) => {
    async function restore(release: string, url: string) {
      const read = (name: string) => readFileSync(join(RELEASES, release, name), 'utf8');
      await administer(url, read(`${kind}.sql`));
      return JSON.parse(read(`${kind}.given.json`));
    }

    async function fill(url: string) {
      const given = await fillDatabase(url);
      const release = process.env.TENON_KEEP_RELEASE;
      if (release) {
        const file = join(RELEASES, release, kind);
        writeFileSync(`${file}.sql`, dumpOf(url), { flag: 'wx' });
        writeFileSync(`${file}.given.json`, JSON.stringify(given), { flag: 'wx' });
      }
      return given;
    }

    test.each(['this build', ...readdirSync(RELEASES)])(
      'all that %s has stored is used as it was meant',
      async (release) => {
        const url = await freshUrl();
        const given = await (release === 'this build' ? fill(url) : restore(release, url));
        const { app, get, post } = await openDatabaseService(url, true);
        const things = app.get(repositoryOf(Thing));

        await until(async () => (await app.get(Jobs).get(given.job)).result === 42);
        const { accessToken } = await app.get(Tokens).refresh(given.refreshToken);
        expect(await app.get(Tokens).verify(accessToken)).toMatchObject({ sub: '7' });
        expect((await get('/things/1')).body).toEqual({ id: 1, ...THING });
        expect((await post('/things', THING, KEY)).body.id).toBe(1);
        expect((await post('/things', THING)).body.id).toBe(3);
        const page = await get(`/things?sort=at&cursor=${given.cursor}`);
        expect(page.body.data).toMatchObject([{ id: 2 }, { id: 3 }]);
        expect(await things.count({ fans: { id: OWNER_ID } })).toBe(1);
        await app.get(repositoryOf(Owner)).delete(OWNER_ID, { permanent: true });
        expect(await things.count()).toBe(0);

        const migrator = await migratorOf({ components: COMPONENTS, database: { url } });
        expect(await migrator.revert()).toEqual(['1-things']);
      },
    );
  },
  ['postgres', 'mariadb'],
);
