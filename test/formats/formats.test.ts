import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Jobs, Tokens, verifyPassword } from 'tenonjs';
import { fromFile, fromRows, fromTable, intoTable } from 'tenonjs/etl';
import { load } from 'tenonjs/ml';
import { times } from '../ml/onnx-models.js';
import { temporaryFolder, until } from '../support/apps.js';
import { root } from '../support/processes.js';
import { contractIn, FORMATS, KEY, openService, RANK, snapshotOn, store } from './service.js';

const RELEASES = join(root, 'test/formats/releases');
mkdirSync(RELEASES, { recursive: true });

function edit(folder: string, files: RegExp, old: string, text: string) {
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((each) =>
    files.test(each),
  )) {
    writeFileSync(
      join(folder, name),
      readFileSync(join(folder, name), 'utf8').replaceAll(old, text),
    );
  }
}

/** These hold full paths. A table that has moved needs no such help. */
const WITH_PATHS = /(journal|state)\.json$/;

async function copyOf(release: string) {
  const folder = temporaryFolder();
  if (release !== 'this build') {
    cpSync(join(RELEASES, release), folder, { recursive: true });
    edit(folder, WITH_PATHS, '/release/', `${folder}/`);
    return folder;
  }
  await store(folder);
  const kept = process.env.TENON_KEEP_RELEASE && join(RELEASES, process.env.TENON_KEEP_RELEASE);
  if (kept) {
    cpSync(folder, kept, { recursive: true, force: false, errorOnExist: true });
    for (const name of ['report', 'contract.yml', 'lake/_runs']) {
      rmSync(join(kept, name), { recursive: true });
    }
    edit(kept, WITH_PATHS, `${folder}/`, '/release/');
  }
  return folder;
}

const givenIn = (folder: string) => JSON.parse(readFileSync(join(folder, 'given.json'), 'utf8'));

test.each(['this build', ...readdirSync(RELEASES)])(
  'all that %s has stored is used as it was meant',
  async (release) => {
    const folder = await copyOf(release);
    const { cursor, refreshToken, hash, job } = givenIn(folder);
    const { app, get, post, sql, lake, nightly } = await openService(folder);

    await until(async () => (await app.get(Jobs).get(job)).result === 42);
    expect(
      await sql('SELECT name FROM tenon_schedules UNION ALL SELECT name FROM tenon_migrations'),
    ).toEqual([{ name: 'yearly' }, { name: '1-notes' }]);
    const { accessToken } = await app.get(Tokens).refresh(refreshToken);
    expect(await app.get(Tokens).verify(accessToken)).toMatchObject({
      sub: '7',
      permissions: ['notes'],
    });
    expect(await verifyPassword('hunter2', hash)).toBe(true);
    expect(await post('/notes', { text: 'a' }, KEY)).toMatchObject({
      status: 201,
      body: { id: 1, text: 'a' },
    });
    expect((await get(`/notes?sort=text&cursor=${cursor}`)).body.data).toEqual([
      { id: 2, text: 'b' },
    ]);

    const { model, columns, artifacts } = await load(join(folder, 'model.flm'));
    expect(model.toString('hex')).toBe(Buffer.from(times(3)).toString('hex'));
    expect(columns).toEqual(['a', 'b']);
    expect(String(artifacts.get('note.txt'))).toBe('kept');

    expect((await nightly()).steps.map(({ status }) => status)).toEqual(['skipped', 'succeeded']);
    for (const format of FORMATS) {
      await lake.write(fromRows([{ rank: 'high' }], RANK), intoTable(format).append(), {
        id: 'once',
      });
      await expect(snapshotOn(lake, `history.${format}`, '2026-06-01', 'B')).rejects.toThrow(
        'before its history of 2026-09-01',
      );
    }
    for (const table of ['end', ...FORMATS]) {
      expect(await lake.rows(fromTable(table))).toEqual([{ rank: 'low' }]);
      expect(await lake.columns(fromTable(table))).toEqual(RANK);
    }

    const contract = contractIn(folder);
    ['a.csv', 'b.csv', 'c.csv'].forEach((name, index) => contract.drop(name, index + 1));
    expect((await contract.run()).summary.results).toMatchObject({
      files_skipped: 2,
      rows_total: 1,
    });
    expect(await lake.rows(fromFile(join(folder, 'ok/*.parquet')).sort('id').select('id'))).toEqual(
      [{ id: 1 }, { id: 2 }, { id: 3 }],
    );
  },
);

// The suites of jobs, sessions, migrations, model files and ingestion try theirs.
test('a newer idempotency key, schedule, cursor, checkpoint or mark is not misread', async () => {
  const folder = await copyOf('0.1.0');
  const first = await openService(folder, true);
  await first.sql("UPDATE tenon_schedules SET format = 2, pattern = 'new'");
  await first.sql('UPDATE tenon_idempotency SET format = 2');
  await first.app.close();
  edit(folder, /run\.json$/, '"version":1', '"version":2');
  edit(folder, /^lake.(delta|iceberg).*\.json$/, 'tenon.run.1.', 'tenon.run.2.');
  const { get, post, sql, lake, nightly, logs } = await openService(folder);
  const refusal = /TENON_NEWER_FORMAT.*format version 2, and this Tenon reads up to 1/;

  expect(await sql('SELECT pattern FROM tenon_schedules')).toEqual([{ pattern: 'new' }]);
  expect((await post('/notes', { text: 'a' }, KEY)).status).toBe(500);
  expect(JSON.stringify(logs)).toEqual(expect.stringMatching(refusal));
  expect(
    (await get(`/notes?sort=text&cursor=2${givenIn(folder).cursor.slice(1)}`)).body,
  ).toMatchObject({ status: 400, detail: expect.stringContaining('newer version') });
  await expect(nightly()).rejects.toThrow(refusal);
  for (const format of FORMATS) {
    await expect(
      lake.write(fromRows([{ rank: 'low' }]), intoTable(format).append()),
    ).rejects.toThrow(refusal);
  }
});
