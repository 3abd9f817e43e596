import { once } from 'node:events';
import { connect } from 'node:net';
import { Route } from 'tenonjs';
import { deferred, serve, until } from '../support/apps.js';
import { launch, project } from '../support/processes.js';

const SOURCE = `
  import { once } from 'node:events';
  import { Field, InjectRepository, Model, Repository, Resource, Route, UnitOfWork } from 'tenonjs';
  @Model({ table: 'notes' }) export class Note { @Field.id() id!: number }
  @Resource('/') export class Notes {
    constructor(@InjectRepository(Note) readonly notes: Repository<Note>, readonly work: UnitOfWork) {}
    @Route.get('/fast') fast() { return this.notes.count(); }
    @Route.get('/slow') slow() {
      return this.work.run(async () => {
        console.log('slow began');
        await once(process.stdin, 'data');
        return this.notes.create({});
      });
    }
    async onStop() { console.log('stopping with', await this.notes.count(), 'note'); }
  }`;

describe('shutting down', () => {
  test('on SIGTERM it stops accepting, finishes a slow transaction, closes the database last and exits with 0', async () => {
    const running = project({
      'src/notes.ts': SOURCE,
      'config/app.yaml': 'database: { url: "sqlite:./a.db", synchronize: true }',
    }).run();
    const { get } = await running.listening();
    const statuses = new Set<number>();
    const busyClient = (async () => {
      for (;;) statuses.add((await get('/fast')).status);
    })().catch(() => 'refused');
    const slow = get('/slow');
    await running.printed(/slow began/);
    await until(() => statuses.size > 0);
    running.child.kill('SIGTERM');
    expect(await busyClient).toBe('refused');
    running.child.stdin.end('go on');
    expect(await slow).toMatchObject({
      status: 200,
      body: { id: 1 },
      headers: { connection: 'close' },
    });
    expect(await running.ended).toMatchObject({
      code: 0,
      output: expect.stringContaining('stopping with 1 note'),
    });
    expect([...statuses]).toEqual([200]);
  });

  test('a second Ctrl-C ends the process at once, with status 130', async () => {
    const running = project({
      'src/notes.ts': SOURCE,
      'config/app.yaml':
        'database: { url: "sqlite:./a.db", synchronize: true }\nshutdown: { timeout: 1h }',
    }).run();
    const { get } = await running.listening();
    const slow = get('/slow').catch(() => 'cut off');
    await running.printed(/slow began/);
    // A repeat within a second is taken for npm's echo of the first, so the key is pressed until one counts.
    await until(() => !running.child.kill('SIGINT'));
    expect((await running.ended).code).toBe(130);
    expect(await slow).toBe('cut off');
  });

  test('a stop hook that fails is logged, and the process exits with 1', async () => {
    const running = project({
      'src/stuck.ts': `
        import { Singleton } from 'tenonjs';
        @Singleton() export class Stuck { onStop() { throw new Error('The valve is stuck.'); } }`,
    }).run();
    await running.listening();
    running.child.kill('SIGTERM');
    expect(await running.ended).toMatchObject({
      code: 1,
      output: expect.stringContaining('The valve is stuck.'),
    });
  });

  test('a program with a signal listener of its own decides when to exit', async () => {
    const running = project({
      'src/a.ts': '',
      'src/main.ts': `
        import { once } from 'node:events';
        import { bootstrap } from 'tenonjs';
        const signalled = once(process, 'SIGTERM');
        const app = await bootstrap();
        await signalled;
        await app.close();
        setImmediate(() => process.exit(7));`,
    }).run();
    await running.listening();
    running.child.kill('SIGTERM');
    expect((await running.ended).code).toBe(7);
  });

  test('the signal reaches the server through npm start', async () => {
    const running = launch(['start'], { command: 'npm', env: { DATABASE_URL: 'sqlite::memory:' } });
    const { get } = await running.listening();
    running.child.kill('SIGTERM');
    expect((await running.ended).code).toBe(0);
    await expect(get('/products')).rejects.toThrow('fetch failed');
  });

  test('a request that outlasts the deadline is cut off, with a warning', async () => {
    const entered = deferred();
    const hang = Route.get('/', () => new Promise(() => entered.resolve()));
    const { get, app, logs } = await serve({
      routes: [hang],
      shutdown: { timeout: 50, signals: false },
    });
    const reply = get('/').catch(() => 'cut');
    await entered.promise;
    await app.close();
    expect(await reply).toBe('cut');
    expect(logs[0].msg).toBe('Requests still running after 50 ms were cut off');
  });

  test('a connection that has sent nothing does not hold it up', async () => {
    const { url, app, logs } = await serve();
    const socket = connect(Number(new URL(url).port), '127.0.0.1');
    await once(app.server, 'connection');
    await Promise.all([app.close(), once(socket, 'close')]);
    expect(logs).toEqual([]);
  });
});
