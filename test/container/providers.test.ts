import {
  Inject,
  InjectAll,
  Injector,
  Optional,
  Query,
  Resource,
  Route,
  Scoped,
  Singleton,
  Token,
  Transient,
} from 'tenonjs';
import { serve, start } from '../support/apps.js';

describe('providers', () => {
  test('whatever a listed class injects is followed', async () => {
    @Singleton()
    class Clock {}
    @Singleton()
    class Diary {
      constructor(readonly clock: Clock) {}
    }
    const app = await start({ components: [Diary] });
    expect(app.get(Diary).clock).toBeInstanceOf(Clock);
    expect(app.get(Diary).clock).toBe(app.get(Clock));
  });

  test('two apps in one process share nothing', async () => {
    @Singleton()
    class Counter {}
    const a = await start({ components: [Counter] });
    const b = await start({ components: [Counter] });
    expect(a.get(Counter)).not.toBe(b.get(Counter));
    expect(() => a.get(class Stranger {})).toThrow('TENON_MISSING_DEPENDENCY');
  });

  test('a transient is new for each injection', async () => {
    @Transient()
    class Pen {}
    @Singleton()
    class Desk {
      constructor(
        readonly red: Pen,
        readonly blue: Pen,
      ) {}
    }
    const { red, blue } = (await start({ components: [Desk] })).get(Desk);
    expect(red).toBeInstanceOf(Pen);
    expect(red).not.toBe(blue);
  });

  test('values, factories, async factories and aliases provide tokens of every kind', async () => {
    const HOST = new Token<string>('HOST');
    const LINK = Symbol('link');
    @Singleton()
    class Client {
      constructor(
        @Inject(LINK) readonly link: string,
        @Inject('alias') readonly host: string,
        @Inject('zero') readonly zero: number,
      ) {}
    }
    const app = await start({
      components: [Client],
      providers: [
        { provide: HOST, useValue: 'db' },
        { provide: 'zero', useValue: 0 },
        { provide: 'url', inject: [HOST], useFactory: (host: string) => `tcp://${host}` },
        { provide: LINK, inject: ['url'], useFactory: async (url: string) => `open ${url}` },
        { provide: 'alias', useExisting: HOST },
      ],
    });
    expect({ ...app.get(Client) }).toEqual({ link: 'open tcp://db', host: 'db', zero: 0 });
  });

  test('a promise given as a value is injected as it is', async () => {
    const promise = Promise.resolve(1);
    const app = await start({ providers: [{ provide: 'later', useValue: promise }] });
    expect(app.get('later')).toBe(promise);
  });

  test('an abstract class is provided by a component, which an app provider replaces', async () => {
    abstract class Mailer {}
    @Singleton({ provides: Mailer })
    class Smtp extends Mailer {}
    class Fake extends Mailer {}
    const real = await start({ components: [Smtp] });
    expect(real.get(Mailer)).toBe(real.get(Smtp));
    const faked = await start({
      components: [Smtp],
      providers: [{ provide: Mailer, useClass: Fake }],
    });
    expect(faked.get(Mailer)).toBeInstanceOf(Fake);
  });

  test('the decorator gives the first constructor arguments, and the rest are injected', async () => {
    @Singleton()
    class Clock {}
    @Singleton({ args: ['localhost', 25] })
    class Smtp {
      constructor(
        readonly host: string,
        readonly port: number,
        readonly clock: Clock,
      ) {}
    }
    const app = await start({ components: [Smtp] });
    expect({ ...app.get(Smtp) }).toEqual({ host: 'localhost', port: 25, clock: app.get(Clock) });
  });

  test('optional and multi-injection', async () => {
    abstract class Plugin {}
    class Absent {}
    @Singleton({ provides: Plugin, multi: true })
    class First extends Plugin {}
    @Singleton()
    class Host {
      constructor(
        @InjectAll(Plugin) readonly plugins: Plugin[],
        @InjectAll('none') readonly none: unknown[],
        @Optional() readonly absent: Absent,
      ) {}
    }
    const app = await start({
      components: [First, Host],
      providers: [{ provide: Plugin, useValue: 'second', multi: true }],
    });
    expect({ ...app.get(Host) }).toEqual({
      plugins: [app.get(First), 'second'],
      none: [],
      absent: undefined,
    });
  });

  test("a subclass without a constructor gets its parent's dependencies", async () => {
    @Singleton()
    class Clock {}
    @Singleton()
    class Base {
      constructor(readonly clock: Clock) {}
    }
    @Singleton()
    class Child extends Base {}
    expect((await start({ components: [Child] })).get(Child).clock).toBeInstanceOf(Clock);
  });

  test('a parameter with a default keeps it unless something provides its class', async () => {
    class Clock {
      zone = 'UTC';
    }
    @Singleton()
    class Diary {
      constructor(
        readonly clock: Clock = new Clock(),
        readonly pages: number = 10,
      ) {}
    }
    const withDefaults = await start({ components: [Diary] });
    expect({ ...withDefaults.get(Diary) }).toEqual({ clock: { zone: 'UTC' }, pages: 10 });
    const withClock = await start({
      components: [Diary],
      providers: [{ provide: Clock, useValue: { zone: 'CET' } }],
    });
    expect({ ...withClock.get(Diary) }).toEqual({ clock: { zone: 'CET' }, pages: 10 });
  });

  test('a provider local to a resource or route is seen only there', async () => {
    @Resource('/local', { providers: [{ provide: 'who', useValue: 'resource' }] })
    class Local {
      constructor(@Inject('who') private readonly who: string) {}
      @Route.get('/a')
      a(@Inject('who') who: string) {
        return [this.who, who];
      }
      @Route.get('/b', { providers: [{ provide: 'who', useValue: 'route' }] })
      b(@Inject('who') who: string) {
        return [this.who, who];
      }
    }
    const { get } = await serve({
      components: [Local],
      providers: [{ provide: 'who', useValue: 'app' }],
      routes: [Route.get('/other', { inject: { who: 'who' } }, ({ who }) => [who])],
    });
    expect((await get('/local/a')).body).toEqual(['resource', 'resource']);
    expect((await get('/local/b')).body).toEqual(['resource', 'route']);
    expect((await get('/other')).body).toEqual(['app']);
  });

  test('a scoped async factory runs once for each request that needs it', async () => {
    let made = 0;
    @Scoped()
    class User {
      constructor(@Inject('session') readonly session: number) {}
    }
    @Resource('/')
    class Sessions {
      @Route.get()
      show(user: User, @Inject('session') session: number, @Query('n') _n: number) {
        return [user.session, session];
      }
    }
    const { get, app } = await serve({
      components: [Sessions],
      providers: [{ provide: 'session', lifetime: 'scoped', useFactory: async () => ++made }],
    });
    expect((await get('/')).body).toEqual([1, 1]);
    expect((await get('/?n=bad')).status).toBe(400);
    expect((await get('/')).body).toEqual([2, 2]);
    await app.runInScope(async () => {
      expect(() => app.get('session')).toThrow('TENON_ASYNC_DEPENDENCY');
      expect(await app.get(Injector).resolve('session')).toBe(3);
    });
  });
});
