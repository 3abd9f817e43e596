import { temporaryFolder } from '../support/apps.js';
import { builtProject, COMMAND, commandIn } from '../support/cli.js';
import { describeWith, findProgram } from '../support/needs.js';
import { launch } from '../support/processes.js';
import { store } from '../support/store.js';

const SOURCE = `
  import { Field, Model } from 'tenonjs';
  import { fromFile, intoTable, Pipeline, sql, Step } from 'tenonjs/etl';
  @Model() class Size { @Field.integer() rows!: number }
  @Step({ target: intoTable('raw.numbers').append() }) class Count {
    execute(_, { rows }) { return sql\`SELECT max(i) AS n, TIMESTAMPTZ '2026-03-01 10:00:00.123456Z' AS seen FROM range(\${rows}) t(i)\`; }
  }
  @Step({ sources: { names: fromFile('names.csv') }, target: intoTable('raw.names').replace() }) class Names { execute({ names }) { return names; } }
  @Pipeline({ params: Size, steps: [Count, Names] }) export class Nightly {}`;

test('a pipeline is planned, fails, and resumes, and its table is queried and maintained', async () => {
  const tenon = builtProject({ 'src/a.ts': SOURCE });
  expect((await tenon.run('etl plan')).stdout).toBe(
    'Nightly(rows: int64)\n1. Count\n   writes table raw.numbers (append)\n2. Names\n   reads  file names.csv, as names\n   writes table raw.names (replace)\n',
  );
  expect(await tenon.run('etl run Nightly --param rows=many')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('rows must be'),
  });
  const failed = await tenon.run('etl run Nightly --param rows=5');
  expect(failed.code).toBe(1);
  expect(failed.stderr).toMatch(
    /^✓ Count {2}1 row.*\n✗ Names.*\nerror: Nightly failed in Names: .*no file/,
  );
  tenon.write('names.csv', 'name\n"a\u001b[2J"\n');
  const resumed = await tenon.json(
    `etl run Nightly --param rows=5 ${/--correlation-id \S+/.exec(failed.stderr)![0]}`,
  );
  expect(resumed.steps.map(({ status }: any) => status)).toEqual(['skipped', 'succeeded']);
  await tenon.json('etl run Nightly --param rows=9');

  const query = async (table: string, ...rest: string[]) =>
    (await tenon.run(['table', 'query', `lake/raw/${table}`, ...rest])).stdout;
  expect(
    JSON.parse(await query('numbers', 'select * from t;', '--version', '0', '--json')),
  ).toEqual([{ n: 4, seen: '2026-03-01T10:00:00.123456Z' }]);
  expect(
    await query('numbers', 'with u as (select n from t) select n from u order by n desc'),
  ).toBe('n\n8\n4\n');
  expect(await query('names', 'from t')).toBe('name\na\\x1b[2J\n');
  expect(await tenon.json('table compact lake/raw/numbers')).toMatchObject({
    filesRemoved: 2,
    version: 2,
  });
  expect(
    (await tenon.json('table vacuum lake/raw/numbers --retention 0 --force')).files,
  ).toHaveLength(2);
  expect(
    (await tenon.json('table history lake/raw/numbers')).map(({ version }: any) => version),
  ).toEqual([2, 1, 0]);
});

test.each([
  ['table history nowhere', 1, /There is no table at/],
  ['table query . select --at yesterday', 2, /--at as in/],
  ['table query . select --at 2026-03-01 --version 1', 2, /either --version or --at/],
  ['table history a.b --warehouse w', 2, /--catalog as an http or https URL/],
  ['table history a.b --catalog http://me:secret@127.0.0.1:1', 2, /with no password in it/],
  ['table history lake/orders --catalog http://127.0.0.1:1', 2, /as in namespace\.table/],
  ['table compact . --target-size large', 2, /--target-size as in/],
  ['table vacuum . --retention 200', 2, /--retention as in/],
  ['table vacuum . --retention soon', 2, /--retention as in/],
])('"tenon %s" ends with %d and no stack trace', async (line, status, message) => {
  const { code, stderr } = await commandIn(temporaryFolder()).run(line);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(code).toBe(status);
});

describeWith(process.platform === 'linux' && findProgram('script'), 'there is no "script" command')(
  'in a terminal',
  () => {
    test('a run shows the step that is running, and Ctrl-C ends it', async () => {
      const { folder } = builtProject({ 'src/a.ts': SOURCE });
      const line = `'${process.execPath}' '${COMMAND}' etl run Nightly --param rows=1000000000000`;
      const running = launch(['-qec', `exec ${line}`, '/dev/null'], {
        command: 'script',
        cwd: folder,
      });
      await running.printed(/0 of 2 done {2}Count (0\.[5-9]|[1-9]\d*\.\d) s/);
      running.child.stdin.write('\x03');
      expect(await running.ended).toMatchObject({
        code: 1,
        output: expect.stringMatching(/stopped by SIGINT[^]*--correlation-id/),
      });
    });
  },
);

test('the sample loads three days of files, and serves its marts', async () => {
  const { post, get } = await store('sqlite::memory:', { LAKE: temporaryFolder() }, 'etl');
  expect((await get('/revenue')).body).toEqual([]);
  for (const date of ['2026-03-01', '2026-03-02', '2026-03-03', '2026-03-03']) {
    expect((await post('/loads', { date })).status).toBe(200);
  }
  expect((await get('/revenue?country=DE')).body).toEqual([
    { day: '2026-03-01', country: 'DE', orders: 2, revenue: '161.40' },
    { day: '2026-03-02', country: 'DE', orders: 1, revenue: '1250.00' },
  ]);
  expect((await get('/customers/1/history')).body).toEqual([
    { plan: 'basic', country: 'DE', valid_from: '2026-03-01', valid_to: '2026-03-01' },
    { plan: 'pro', country: 'DE', valid_from: '2026-03-02', valid_to: '2026-03-02' },
    { plan: 'pro', country: 'AT', valid_from: '2026-03-03', valid_to: null },
  ]);
  expect((await post('/loads', { date: '2026-03-04' })).status).toBe(422);
});
