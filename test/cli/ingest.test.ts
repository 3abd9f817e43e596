import { cpSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { columns, entityWith, inbox } from '../ingest/contracts.js';
import { afterTest, temporaryFolder } from '../support/apps.js';
import { describeInBrowser, openPage } from '../support/browser.js';
import { builtProject, commandIn } from '../support/cli.js';
import { root } from '../support/processes.js';

function sample() {
  const folder = temporaryFolder();
  cpSync(join(root, 'samples/ingest'), folder, {
    recursive: true,
    filter: (path) => !path.endsWith('/out'),
  });
  return commandIn(folder);
}

const FLAGS = '-c contract.yml -p profiles/dev.yml';

test('the sample is validated, planned, run twice, and has its state reset', async () => {
  const tenon = sample();
  expect(await tenon.run('ingest validate -c contract.yml')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^contract.yml:4: The variable "OUT"/),
  });
  expect(await tenon.json(`ingest validate ${FLAGS}`)).toEqual({
    ok: true,
    problems: [],
    entities: ['customers', 'orders'],
    warnings: [],
  });
  expect((await tenon.run(`ingest run ${FLAGS} --dry-run --entities orders`)).stdout).toMatch(
    /^==> entity orders: 1 file to read\n {2}read +inbox\/orders\/2026/,
  );
  const { code, stdout } = await tenon.run(`ingest run ${FLAGS} --run-id one`);
  expect(code).toBe(0);
  expect(stdout).toContain(
    'Totals: files=4 rows=12 accepted=7 rejected=5\nOverall: rejected (exit_code=0)',
  );
  expect(stdout).toMatch(
    /REJECTED berlin.csv rows=4 accepted=2 rejected=2.*\n +note: berlin.csv is not UTF-8/,
  );
  expect(await tenon.json(`ingest run ${FLAGS}`)).toMatchObject({
    results: { files_skipped: 1, accepted_total: 5 },
  });
  const table = await tenon.run([
    'table',
    'query',
    'out/customers',
    'select name, postcode, credit_limit, joined from t order by customer_id limit 1',
    '--json',
  ]);
  expect(JSON.parse(table.stdout)).toEqual([
    { name: 'Bäckerei Süd', postcode: '01067', credit_limit: '1250.00', joined: '2026-02-14' },
  ]);

  expect((await tenon.run(`ingest state inspect ${FLAGS} --entity orders`)).stdout).toMatch(
    /orders.json: 1 file\n[^]*2026-03-01.json/,
  );
  expect(await tenon.run(`ingest state reset ${FLAGS} --entity orders`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--yes'),
  });
  expect(await tenon.json(`ingest state reset ${FLAGS} --entity orders --yes`)).toEqual({
    removed: true,
  });
});

test("a manifest's command runs one entity, and prints only events", async () => {
  const tenon = sample();
  const generate = async () =>
    (await tenon.run(`ingest manifest generate ${FLAGS} --deterministic`)).stdout;
  const text = await generate();
  expect(await generate()).toBe(text);
  const { execution, entities } = JSON.parse(text);
  const { stdout } = await commandIn(root).run([
    ...execution.base_args,
    execution.per_entity_args[0],
    entities[1].name,
  ]);
  const last = stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .at(-1);
  expect(last).toMatchObject({
    schema: 'floe.log.v1',
    event: 'run_finished',
    exit_code: 0,
    accepted: 2,
  });
  expect(
    JSON.parse(readFileSync(last.summary_uri.replace('local://', ''), 'utf8')).entities,
  ).toMatchObject([{ name: 'orders' }]);
});

test('an abort exits with 2, and a failure with 1', async () => {
  const box = inbox({ policy: { severity: 'abort' } }, { 'a\u001b[2J.csv': 'id\nx\n' });
  const tenon = commandIn(box.at('.'));
  expect(await tenon.run('ingest run -c contract.yml')).toMatchObject({
    code: 2,
    stdout: expect.stringContaining('ABORTED a\\x1b[2J.csv'),
  });
  box.declare({ source: { path: 'nowhere' } });
  const { code, stdout, stderr } = await tenon.run('ingest run -c contract.yml --json');
  expect(code).toBe(1);
  expect(JSON.parse(stdout).run.status).toBe('failed');
  expect(stderr).toContain('has no file to read');
});

test('init names the flag for an ambiguous date order, and replaces no file', async () => {
  const box = inbox({}, { 'a.csv': 'id,day\n1,03/04/2026\n' });
  const tenon = commandIn(box.at('.'));
  expect((await tenon.run('ingest init in/a.csv')).stderr).toContain(
    "Set --date-order 'dmy' or 'mdy'.",
  );
  expect(
    (await tenon.run('ingest init in/a.csv --date-order dmy -o contract.yml')).stderr,
  ).toContain('--force');
  await tenon.run('ingest init in/a.csv --date-order dmy -o contracts/a.yml');
  expect((await tenon.json('ingest run -c contracts/a.yml')).results.accepted_total).toBe(1);
});

test.each(['Thing', 'dist/thing.js#Thing'])(
  "the project's model %s stands as the contract",
  async (model) => {
    const tenon = builtProject({
      'src/thing.ts':
        "import { Field, Model } from 'tenonjs'; @Model() export class Thing { @Field.integer({ max: 5 }) id!: number }",
      'in/a.csv': 'id\n1\n9\n',
      'c.yml': stringify({
        version: '0.3',
        entities: [entityWith({ schema: { columns: undefined, model } })],
      }),
    });
    expect((await tenon.json('ingest run -c c.yml')).results).toMatchObject({
      accepted_total: 1,
      rejected_total: 1,
    });
  },
);

const KILL = `
  const fs = require('node:fs/promises'), { rename } = fs;
  fs.rename = async (from, to) => { await rename(from, to); if (to.includes(process.env.KILL_AFTER)) process.kill(process.pid, 'SIGKILL'); };
  require('node:module').syncBuiltinESMExports();`;

test.each(['lock-', 'journal.json', 'bad/part-', 'state.json'])(
  'a rerun after kill -9 at %s has every row once',
  async (point) => {
    const entity = {
      incremental_mode: 'file',
      sink: { write_mode: 'append', accepted: { format: 'delta' } },
      schema: { columns: columns('id:int') },
    };
    const box = inbox(entity, { 'a.csv': 'id\n1\nx\n' });
    box.save('kill.cjs', KILL);
    const tenon = commandIn(box.at('.'));
    const env = {
      NODE_OPTIONS: '--require ./kill.cjs',
      KILL_AFTER: point,
      TMPDIR: temporaryFolder(),
    };
    expect((await tenon.start('ingest run -c contract.yml', env).ended).signal).toBe('SIGKILL');
    await tenon.json('ingest run -c contract.yml');
    expect(await box.accepted()).toEqual(['1']);
    expect(await box.rejected()).toEqual(['x|1|cast_error id']);
  },
);

describeInBrowser('the HTML report', () => {
  test('charts the failures, loads nothing, and shows names as text', async () => {
    const name = '<img src=x onerror=alert(1)>';
    const box = inbox(
      { schema: { columns: [{ name, type: 'int', unique: true }, ...columns('n!')] } },
      { '<b>.csv': `${name},n\nx,a\ny,a\nz,a\n1,a\n1,\n` },
    );
    await box.run({ runId: 'r' });
    const server = createServer((_, response) =>
      response.end(box.read('report/run_r/report.html')),
    ).listen(0, '127.0.0.1');
    afterTest(() => server.close().closeAllConnections());
    await new Promise((resolve) => server.once('listening', resolve));
    const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    const { page, complaints } = await openPage(origin);
    await page.goto(origin);
    expect(await page.locator('.chart th').allTextContents()).toEqual([name, 'n']);
    const widths = await page
      .locator('.bar i')
      .evaluateAll((bars) => bars.map((bar) => bar.getBoundingClientRect().width));
    expect(widths.map((width) => Math.round(width / widths[2]))).toEqual([3, 1, 1]);
    expect(await page.locator('img, b').count()).toBe(0);
    expect(complaints).toEqual([]);
  });
});
