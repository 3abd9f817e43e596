import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Field, Jobs, Model, Scoped } from 'tenonjs';
import {
  col,
  fromFile,
  fromTable,
  fromTemp,
  intoFile,
  intoHistory,
  intoTable,
  intoTemp,
  param,
  Pipeline,
  Process,
  RunObserver,
  sql,
  Step,
  Types,
  type StepOptions,
} from 'tenonjs/etl';
import { StubObserver } from 'tenonjs/etl/testing';
import { bootError, deferred, inMemory, temporaryFolder, until } from '../support/apps.js';
import { byEngine, openLake } from '../lake/lakes.js';

@Model()
class Day {
  @Field.date() date!: string;
  @Field.array(Field.string(), { default: ['de'] }) countries!: string[];
  @Field.string({ default: 'eu' }) region!: string;
}

function step(
  name: string,
  options: StepOptions,
  execute: (frames: any, params: any, context: any) => unknown = (frames) =>
    Object.values(frames)[0] ?? sql`SELECT 1 AS n`,
) {
  const target = {
    [name]: class {
      declare execute: any;
    },
  }[name];
  target.prototype.execute = execute;
  Step(options)(target);
  return target;
}

function pipeline(steps: any[], options = {}) {
  @Pipeline({ name: 'p', steps, ...options })
  class P {}
  return P;
}

const checkpoints = (root: string) =>
  readdirSync(join(root, '_checkpoints'), { recursive: true, encoding: 'utf8' }).filter((name) =>
    /(^|[/])\w+\.parquet$/.test(name),
  );

/** Starts an app whose pipeline reads a file into an intermediate, and stores and exports that. */
async function ordersApp() {
  const root = temporaryFolder();
  @Scoped()
  class Rates {
    vat = 2;
  }
  @Step({
    sources: { rows: fromFile({ alias: 'orders' }).where(col('country').in(param('countries'))) },
    target: intoTemp('parts', { mode: 'append' }),
  })
  class Read {
    constructor(readonly rates: Rates) {}
    execute({ rows }: any, { region }: Day) {
      return rows.select({
        total: col('total').times(this.rates.vat),
        region,
        kind: col('country').cast(Types.enum(['de', 'fr'])),
      });
    }
  }
  const Extra = step(
    'Extra',
    { target: intoTemp('parts', { mode: 'append' }) },
    () => sql`SELECT 100 AS total`,
  );
  @Process({ steps: [[Read, Extra]] })
  class Gather {}
  const shared = { parts: fromTemp('parts') };
  const Store = step('Store', {
    sources: [shared],
    target: intoTable('raw.orders').replacePartition({
      day: param('date'),
      month: param('date').month(),
    }),
  });
  const Export = step(
    'Export',
    { sources: shared, target: intoFile(join(root, 'out/{date.year}/{region}.csv')) },
    async ({ parts }, _, { rows }) => sql`SELECT ${(await rows(parts)).length} AS n`,
  );
  const observer = new StubObserver();
  const broken = {
    provide: RunObserver,
    multi: true,
    useValue: { onEvent: () => Promise.reject(new Error('Broken.')) },
  };
  const P = pipeline([Gather, [Store, Export]], { params: Day });
  const { pipelines, save, lines } = await openLake({
    components: [P],
    modules: [observer],
    providers: [broken],
    etl: { root, files: { orders: join(root, 'in/{date}.csv') } },
  });
  save('in/2026-03-01.csv', 'Orders\ncountry,total\nde,5\nfr,6\n');
  const run = (params = {}) => pipelines.run(P, { params: { date: '2026-03-01', ...params } });
  return { root, observer, lines, run };
}

test('steps get typed parameters, injected services and intermediates', async () => {
  const { root, lines, run } = await ordersApp();
  await run();
  expect(await lines('raw.orders')).toEqual([
    '10 eu de 2026-03-01 3',
    '100 null null 2026-03-01 3',
  ]);
  expect(readFileSync(join(root, 'out/2026/eu.csv'), 'utf8')).toBe('n\n2\n');
  expect(readdirSync(join(root, '_checkpoints'))).toEqual([]);
});

test('a run is observed and recorded, even if another observer throws', async () => {
  const { root, observer, run } = await ordersApp();
  const record = await run();
  expect(record.steps.find(({ name }) => name === 'Read')).toMatchObject({
    status: 'succeeded',
    write: { rows: 1, files: 1 },
    warnings: [...byEngine([], ['read by this process']), 'line 2'].map((text) =>
      expect.stringContaining(text),
    ),
  });
  expect(observer.types.filter((type) => !type.startsWith('step'))).toEqual([
    'pipelineStart',
    'processStart',
    'processEnd',
    'pipelineEnd',
  ]);
  expect(observer.stepStatuses).toEqual(Array(4).fill('succeeded'));
  expect(observer.pipelineStatuses).toEqual(['succeeded']);
  const [file] = readdirSync(join(root, '_runs/p'));
  expect(JSON.parse(readFileSync(join(root, '_runs/p', file), 'utf8'))).toEqual(
    JSON.parse(JSON.stringify(record)),
  );
});

test('a parameter that is invalid, unknown or unsafe in a path is rejected', async () => {
  const { run } = await ordersApp();
  await expect(run({ date: '03/01/2026' })).rejects.toMatchObject({
    status: 422,
    errors: [{ field: 'date' }],
  });
  await expect(run({ regoin: 'x' })).rejects.toThrow('Did you mean "region"');
  await expect(run({ region: '../x' })).rejects.toThrow('cannot be part of the path');
});

test('steps of a parallel group do overlap, and after a failure they end but no other begins', async () => {
  const first = deferred();
  const second = deferred();
  const A = step('A', { target: intoTable('a').append() }, async () => {
    first.resolve();
    await second.promise;
    return sql`SELECT 1 AS n`;
  });
  const B = step('B', { target: intoTable('b').append() }, async () => {
    await first.promise;
    second.resolve();
    return 'no frame';
  });
  const { pipelines, lake } = await openLake({
    components: [pipeline([[A, B], step('C', { target: intoTable('c').append() })])],
  });
  const error = await pipelines.run('p').catch((thrown) => thrown);
  expect(error.message).toMatch(/^p failed in B: .*B\.execute has not returned a frame/);
  expect(error.run.status).toBe('failed');
  expect(error.run.steps).toHaveLength(2);
  expect(await lake.exists('a')).toBe(true);
  expect(await lake.exists('c')).toBe(false);
});

describe('a retry', () => {
  async function failingOnce(options = {}, app = {}) {
    const ran: string[] = [];
    let isBroken = true;
    let stamps = 0;
    @Model()
    class Stamped {
      @Field.integer({ generate: () => ++stamps }) stamp!: number;
    }
    const noted = (name: string, declared: StepOptions) =>
      step(name, declared, (frames, { stamp }) => {
        ran.push(name);
        if (name === 'Last' && isBroken) {
          isBroken = false;
          return Promise.reject(new Error('Down.'));
        }
        return frames.kept?.union(frames.fleeting) ?? sql`SELECT ${stamp} AS stamp`;
      });
    const steps = [
      noted('Kept', { target: intoTemp('kept', { scope: 'correlation' }) }),
      noted('Fleeting', { target: intoTemp('fleeting') }),
      noted('Spent', { target: intoTemp('spent') }),
      noted('Append', { sources: { spent: fromTemp('spent') }, target: intoTable('log').append() }),
      noted('Last', {
        sources: { kept: fromTemp('kept'), fleeting: fromTemp('fleeting') },
        target: intoTable('end').append(),
      }),
    ];
    return {
      ran,
      ...(await openLake({
        ...app,
        components: [pipeline(steps, { params: Stamped, ...options })],
      })),
    };
  }

  test('does only what is left, with the same parameters, and cleans up', async () => {
    const { pipelines, ran, lines, root } = await failingOnce();
    await expect(pipelines.run('p', { correlationId: '../night' })).rejects.toThrow('Down.');
    expect(checkpoints(root)).toHaveLength(1);
    ran.length = 0;
    const { steps } = await pipelines.run('p', { correlationId: '../night' });
    expect(ran).toEqual(['Fleeting', 'Last']);
    expect(steps.map(({ status }) => status)).toEqual([
      'skipped',
      'succeeded',
      'skipped',
      'skipped',
      'succeeded',
    ]);
    expect(await lines('log')).toEqual(['1']);
    expect(await lines('end')).toEqual(['1', '1']);
    expect(readdirSync(join(root, '_checkpoints'))).toEqual([]);
  });

  test('never appends twice, even when its checkpoints are lost, and another run does', async () => {
    const { pipelines, lines, root } = await failingOnce();
    await pipelines.run('p', { correlationId: 'a' }).catch(() => undefined);
    await pipelines.clean('a');
    expect(readdirSync(join(root, '_checkpoints'))).toEqual([]);
    for (const correlationId of ['a', 'a']) await pipelines.run('p', { correlationId });
    expect(await lines('log')).toEqual(['1']);
    expect(await lines('end')).toHaveLength(2);
    rmSync(join(root, '_checkpoints'), { recursive: true });
    await pipelines.run('p');
    expect(await lines('log')).toHaveLength(2);
  });

  test("happens in a job's second attempt", async () => {
    const { pipelines, app, lines } = await failingOnce(
      { job: { retries: 1, backoff: 0 } },
      { database: inMemory, jobs: { pollInterval: 20 } },
    );
    const { id } = await pipelines.dispatch('p');
    await until(async () => (await app.get(Jobs).get(id)).state === 'succeeded');
    expect((await app.get(Jobs).get(id)).attempts).toBe(2);
    expect(await lines('log')).toEqual(['1']);
  });
});

test('a pipeline runs on a schedule', async () => {
  const P = pipeline([step('A', { target: intoTable('a').append() })], {
    job: { cron: '* * * * * *' },
  });
  const { lake } = await openLake({
    components: [P],
    database: inMemory,
    jobs: { pollInterval: 20 },
  });
  await until(() => lake.exists('a'));
  expect(await lake.rows(fromTable('a').limit(1))).toEqual([{ n: 1 }]);
});

test('a table that is missing, or lacks a column, stops a run before any step', async () => {
  const steps = [
    step('A', { target: intoTable('a').append() }),
    step('B', { sources: { rows: fromTable('raw.in').columns('totl') }, target: intoTemp('x') }),
  ];
  const { pipelines, lake, write } = await openLake({ components: [pipeline(steps)] });
  await expect(pipelines.run('p')).rejects.toThrow(
    /no table at .*raw\/in, where raw\.in, which B reads, would be/,
  );
  await write([{ total: 1 }], intoTable('raw.in').append());
  await expect(pipelines.plan('p')).rejects.toThrow('Did you mean "total"');
  expect(await lake.exists('a')).toBe(false);
});

const reading = (rows: any, name = 'A') =>
  step(name, { sources: { rows }, target: intoTable(name).append() });
const writing = (target: any, name = 'A') => step(name, { target });
const history = (options: object) =>
  writing(intoHistory('h', { keys: ['id'], effectiveDate: param('date'), ...options }));

test.each([
  [
    [reading(fromTable('t').where(col('d').eq(param('dat'))))],
    /A\.sources\.rows uses the parameter "dat", which p does not have\.\s+Did you mean "date"/,
  ],
  [[reading(fromFile('in/{day}.csv'))], /uses the parameter "day"/],
  [[reading(fromFile('in/{region.year}.csv'))], /takes the year of the parameter "region"/],
  [
    [writing(intoTable('t').replacePartition({ hour: param('date').hour() }))],
    /takes the hour of the parameter "date"/,
  ],
  [[reading(fromFile({ alias: 'none' }))], /no file with the alias "none"/],
  [[reading(fromFile('a.xlsx', { delimiter: ';' }))], /"delimiter", which means nothing for xlsx/],
  [[reading(fromFile('a.csv', { delimeter: ';' } as never))], /Did you mean "delimiter"/],
  [[reading(fromFile('a.bin'))], /format is not one that can be read/],
  [[reading(fromTable('a..b'))], /not the name of a table/],
  [[reading(fromTable('t').limit(1))], /is not a source/],
  [
    [reading(fromTemp('x')), writing(intoTemp('x'), 'B')],
    /reads the intermediate "x" before B has written it/,
  ],
  [[[reading(fromTemp('x')), writing(intoTemp('x'), 'B')]], /before B has written it/],
  [[reading(fromTemp('x'))], /which no step writes/],
  [
    [writing(intoTemp('x')), writing(intoTemp('x', { mode: 'append' }), 'B')],
    /B and A both write the temp x/,
  ],
  [[writing(intoFile('a.csv')), writing(intoFile('a.csv'), 'B')], /both write the file a\.csv/],
  [
    [writing(intoTable('t').append()), writing(intoTable('t').replace(), 'B')],
    /both write the table t/,
  ],
  [[[writing(intoTable('t').append()), reading(fromTable('t'), 'B')]], /while A writes it/],
  [[writing(intoTemp('x')), writing(intoTemp('y'))], /named like another step/],
  [
    [writing(intoTable('t').upsert({ keys: ['id'], include: ['a'], exclude: ['b'] }))],
    /both "include" and "exclude"/,
  ],
  [[writing(intoTable('t').upsert({ keys: [] }))], /has no "keys"/],
  [[writing(intoFile('a.parquet', { compression: 'deflate' }))], /compresses parquet with deflate/],
  [[history({ track: ['id'] })], /"id" in both "keys" and "track"/],
  [[history({ validTo: 'valid_from' })], /in both "validFrom" and "validTo"/],
  [[history({ mode: 'log' })], /no "effectiveDate" that it can use/],
  [
    [step('A', { sources: [{ a: fromTable('t') }, { a: fromTable('u') }], target: intoTemp('x') })],
    /two sources named "a"/,
  ],
  [
    [
      writing(intoTemp('x', { mode: 'append' })),
      writing(intoTemp('x', { mode: 'append', scope: 'correlation' }), 'B'),
    ],
    /B and A give "x" different scopes/,
  ],
  [
    [[writing(intoTable('t').replace()), writing(intoTable('t').append(), 'B')]],
    /both write the table t/,
  ],
  [[writing(intoTemp('rows')), reading(fromTemp('rowz'), 'B')], /Did you mean "rows"/],
  [[[[writing(intoTemp('x'))]]], /lists a list in a list/],
  [[undefined], /lists undefined, which is no step[^]*import cycle/],
  [[Day], /lists Day, which is no step/],
  [[], /has no steps/],
])('the boot refuses a pipeline that cannot work (%#)', async (steps, message) => {
  const error = await bootError({ components: [pipeline(steps, { params: Day })] });
  expect(error.message).toMatch(message);
  expect(error.problems).toHaveLength(1);
});

test.each<[string, object]>([
  ['is named "daily orders"', { name: 'daily orders' }],
  ['has "params" that are not a model', { params: class Plain {} }],
  ['has a schedule, but needs the parameter "date"', { params: Day, job: { cron: '0 0 * * *' } }],
])('the boot refuses a pipeline that %s', async (message, options) => {
  const components = [pipeline([writing(intoTemp('x'))], options)];
  const error = await bootError({ components, database: inMemory });
  expect(error.message).toContain(message);
  expect(error.problems).toHaveLength(1);
});

test('the boot refuses two pipelines with one name', async () => {
  const components = ['A', 'B'].map((name) => pipeline([writing(intoTemp('x'), name)]));
  expect((await bootError({ components })).message).toContain(
    'is named "p", like another pipeline',
  );
});

test('a pipeline cannot be run unless the app has it, or dispatched unless it is a job', async () => {
  const { pipelines } = await openLake({ components: [pipeline([writing(intoTemp('x'))])] });
  await expect(pipelines.run(Day)).rejects.toThrow('The app has no pipeline "Day"');
  await expect(pipelines.dispatch('p')).rejects.toThrow('Give its @Pipeline the option job: true');
});

test('the boot checks a step that no pipeline lists', async () => {
  const error = await bootError({ components: [reading(fromTable('a..b'))] });
  expect(error.message).toContain('not the name of a table');
});

test("a plan lists the parameters, the processes and each step's sources and target", async () => {
  @Process({ steps: [writing(intoTemp('x')), reading(fromTemp('x'), 'B')] })
  class Load {}
  const { pipelines } = await openLake({ components: [pipeline([Load], { params: Day })] });
  const { params, stages } = await pipelines.plan('p');
  expect(params).toMatchObject({ date: 'date', region: 'string' });
  expect(stages).toMatchObject([
    [
      {
        name: 'Load',
        stages: [
          [{ name: 'A', target: 'temp x' }],
          [{ name: 'B', sources: { rows: expect.stringContaining('x') } }],
        ],
      },
    ],
  ]);
});

test('a plan fails if a source filters on a column that its table lacks', async () => {
  const source = fromTable('orders').where(col('totl').eq(1));
  const { pipelines, write } = await openLake({ components: [pipeline([reading(source)])] });
  await write([{ total: 1 }], intoTable('orders').append());
  await expect(pipelines.plan('p')).rejects.toThrow('orders has no column "totl", which A reads');
});

test('with records: false, a run leaves no record', async () => {
  const root = temporaryFolder();
  const components = [pipeline([writing(intoTemp('x'))])];
  const { pipelines } = await openLake({ components, etl: { root, records: false } });
  await pipelines.run('p');
  expect(existsSync(join(root, '_runs'))).toBe(false);
});

test('a process fails if one of its steps does', async () => {
  const Broken = step('Broken', { target: intoTemp('x') }, () =>
    Promise.reject(new Error('Down.')),
  );
  @Process({ steps: [Broken] })
  class Load {}
  const { pipelines } = await openLake({ components: [pipeline([Load])] });
  const events: unknown[] = [];
  const observers = [{ onEvent: (event: unknown) => events.push(event) }];
  await expect(pipelines.run('p', { observers })).rejects.toThrow('Down.');
  expect(events).toContainEqual(
    expect.objectContaining({ type: 'processEnd', name: 'Load', status: 'failed' }),
  );
});
