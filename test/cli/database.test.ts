import { until } from '../support/apps.js';
import { builtProject } from '../support/cli.js';

const note = (more = '') => `import { Field, Model } from 'tenonjs';
  @Model({ table: 'notes' }) export class Note { @Field.id() id; @Field.string() text; ${more} }`;

function notes(settings = '') {
  const tenon = builtProject({
    'config/app.yaml': `database: { url: "sqlite:./app.db", ${settings} }`,
    'src/note.ts': note(),
  });
  const generate = async (title: string) => {
    const migration = await tenon.json(`migrate generate ${title}`);
    tenon.write(migration.file, tenon.read(migration.file));
    return migration;
  };
  const states = async () => (await tenon.json('migrate status')).map(({ state }) => state);
  return { ...tenon, generate, states };
}

test('migrations are generated, run, listed and reverted', async () => {
  const tenon = notes();
  const first = await tenon.generate('create notes');
  expect(first.file).toMatch(/^src\/migrations\/\d{14}-create-notes\.ts$/);
  tenon.write('src/note.ts', note('@Field.integer() size;'));
  const second = await tenon.generate('size');
  expect(second.warnings).toEqual([expect.stringMatching(/fails if notes has rows/)]);
  expect(await tenon.states()).toEqual(['pending', 'pending']);

  expect((await tenon.run('migrate run')).stdout).toBe(
    `applied ${first.name}\napplied ${second.name}\n`,
  );
  expect(await tenon.json('migrate revert')).toEqual([second.name]);
  expect((await tenon.run('migrate status')).stdout).toMatch(
    /^applied +\S+-create-notes +20.*Z\npending +\S+-size$/m,
  );
  expect(await tenon.json('migrate revert --count 5')).toEqual([first.name]);
  expect(
    await tenon.run('migrate run', { DATABASE_URL: 'postgres://127.0.0.1:1/x' }),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/TENON_DATABASE_UNREACHABLE/),
  });
});

test('a migration whose work synchronize has done first is only recorded', async () => {
  const tenon = notes('synchronize: true');
  await tenon.generate('create notes');
  await tenon.json('migrate run');
  tenon.write('src/note.ts', note('@Field.integer({ default: 0 }) size;'));
  await tenon.start('start').listening();
  const { name } = await tenon.generate('size');
  tenon.write(
    'src/note.ts',
    note('@Field.integer({ default: 0 }) size; @Field.integer({ default: 0 }) rank;'),
  );
  const rank = await tenon.generate('rank');
  expect(await tenon.json('migrate run')).toEqual([name, rank.name]);
  expect(await tenon.json('migrate revert --count 2')).toEqual([rank.name, name]);
});

test('a worker runs its queues, and failed jobs are listed and retried with nothing else started', async () => {
  const tenon = builtProject({
    'config/app.yaml':
      'database: { url: "sqlite:./app.db", synchronize: true }\njobs: { worker: false, pollInterval: 20 }',
    'src/jobs.ts': `import { Job, Jobs, Route, Singleton } from 'tenonjs';
      @Job({ queue: 'mail' }) export class Send { execute() { if (!process.env.MENDED) throw new Error('no\\u001b[2J\\nserver'); } }
      @Job() export class Other { execute() {} }
      @Singleton() export class Loud { onStart() { console.error('singleton started'); } }
      export const add = Route.post('/add', { inject: { jobs: Jobs } }, async ({ jobs }) => [await jobs.dispatch(Send), await jobs.dispatch(Send), await jobs.dispatch(Other)]);`,
  });
  expect(await tenon.run('jobs list')).toEqual({
    code: 0,
    stdout: 'There are no such jobs.\n',
    stderr: '',
  });
  const [firstMail, secondMail, otherJob] = (
    await (await tenon.start('start').listening()).post('/add')
  ).body.map(({ id }) => id);
  const count = async (state: string) => (await tenon.json(`jobs list --state ${state}`)).length;

  const worker = tenon.start('worker --queue mail');
  await worker.printed(/Running the jobs of: mail\n/);
  await until(async () => (await count('failed')) === 2);
  worker.child.kill('SIGTERM');
  expect(await worker.ended).toMatchObject({
    code: 0,
    output: expect.not.stringContaining('running at'),
  });
  expect((await tenon.run('jobs list --queue mail --limit 1')).stdout).toMatch(
    /^ID .*\n\S+ +Send +mail +failed +1 +\S+ +no\\x1b\[2J\\nserver\n$/,
  );

  expect(await tenon.run(`jobs retry ${firstMail} ${otherJob} nonsense`)).toEqual({
    code: 1,
    stdout: `retried ${firstMail}\n`,
    stderr: `${otherJob}: Only a job that has failed can be retried.\nnonsense: There is no such job.\n`,
  });
  expect(await tenon.json('jobs retry --all')).toEqual({ retried: [secondMail], refused: [] });
  await tenon.start('worker', { MENDED: '1' }).printed(/Running the jobs of: default, mail\n/);
  await until(async () => (await count('succeeded')) === 3);
  expect((await tenon.run('worker --queue mial')).stderr).toMatch(/Did you mean "mail"/);
});
