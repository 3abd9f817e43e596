import { RequestContext, Resource, Route, Scoped, Singleton, Transient, type Guard } from 'tenonjs';
import { deferred, serve, start, until } from '../support/apps.js';

let events: string[] = [];
let basketCount = 0;
beforeEach(() => {
  events = [];
  basketCount = 0;
});

@Scoped()
class Basket {
  readonly id = ++basketCount;
  seenByGuard = false;
  onDispose() {
    events.push(`dispose ${this.id}`);
  }
}

describe('scopes', () => {
  test('a guard and a handler share one scoped instance, and the next request gets another', async () => {
    @Scoped()
    class Doorman implements Guard {
      constructor(private readonly basket: Basket) {}
      canActivate() {
        return (this.basket.seenByGuard = true);
      }
    }
    @Resource('/', { guards: [Doorman] })
    class Shop {
      constructor(private readonly basket: Basket) {}
      @Route.get()
      show(again: Basket) {
        return { ...this.basket, same: again === this.basket };
      }
    }
    const { get } = await serve({ components: [Shop] });
    expect((await get('/')).body).toEqual({ id: 1, seenByGuard: true, same: true });
    expect((await get('/')).body).toEqual({ id: 2, seenByGuard: true, same: true });
  });

  test('overlapping requests never see one another', async () => {
    const allIn = deferred();
    let waiting = 0;
    @Scoped()
    class Caller {
      constructor(readonly request: RequestContext) {}
    }
    const { get, app } = await serve({
      components: [Caller],
      routes: [
        Route.get('/:n', async () => {
          if (++waiting === 20) allIn.resolve();
          await allIn.promise;
          return app.get(Caller).request.params.n;
        }),
      ],
    });
    const names = Array.from({ length: 20 }, (_, n) => String(n));
    expect(await Promise.all(names.map(async (n) => (await get(`/${n}`)).body))).toEqual(names);
  });

  test('a resource with no lifetime is a singleton unless it reaches something scoped', async () => {
    @Transient()
    class Between {
      constructor(readonly basket: Basket) {}
    }
    @Resource('/plain')
    class Plain {}
    @Resource('/scoped')
    class Reaching {
      constructor(readonly between: Between) {}
    }
    const app = await start({ components: [Plain, Reaching] });
    expect(app.get(Plain)).toBe(app.get(Plain));
    expect(() => app.get(Reaching)).toThrow('TENON_NO_SCOPE');
    expect(await app.runInScope(() => app.get(Reaching) === app.get(Reaching))).toBe(true);
  });

  test('instances are disposed of after a result and after an error', async () => {
    const fail = () => {
      throw new Error('broken');
    };
    const { get } = await serve({
      routes: [
        Route.get('/ok', { inject: { basket: Basket } }, () => 'ok'),
        Route.get('/fail', { inject: { basket: Basket } }, fail),
      ],
    });
    expect((await get('/ok')).status).toBe(200);
    expect((await get('/fail')).status).toBe(500);
    expect(events).toEqual(['dispose 1', 'dispose 2']);
  });

  test('after an abort they are disposed of once, when the handler has finished with them', async () => {
    const entered = deferred();
    const { send } = await serve({
      routes: [
        Route.get('/', { inject: { basket: Basket } }, async (_, { signal }) => {
          entered.resolve();
          await until(() => signal.aborted);
          events.push('handler ends');
        }),
      ],
    });
    const controller = new AbortController();
    const reply = send('/', { signal: controller.signal });
    await entered.promise;
    controller.abort();
    await expect(reply).rejects.toThrow('abort');
    await until(() => events.length >= 2);
    expect(events).toEqual(['handler ends', 'dispose 1']);
  });

  test('runInScope disposes in reverse order, past a hook that fails', async () => {
    @Scoped()
    class Till {
      constructor(readonly basket: Basket) {}
      onDispose() {
        events.push('till');
        throw new Error('jammed');
      }
    }
    const app = await start({ components: [Till] });
    expect(await app.runInScope(() => app.get(Till).basket.id)).toBe(1);
    expect(events).toEqual(['till', 'dispose 1']);
    expect(app.logs[0].err.message).toBe('jammed');
  });

  test('a value whose async factory finishes after its scope is still disposed of', async () => {
    const connection = deferred<string>();
    const dispose = (value: string) => events.push(`release ${value}`);
    const app = await start({
      providers: [
        { provide: 'link', lifetime: 'scoped', useFactory: () => connection.promise, dispose },
      ],
    });
    await app.runInScope(() => void app.resolve('link'));
    connection.resolve('late');
    await until(() => events.length > 0);
    expect(events).toEqual(['release late']);
  });

  test('work that outlives its scope cannot make an instance that nobody would dispose of', async () => {
    const app = await start({ components: [Basket] });
    const later = deferred();
    const { straggler } = await app.runInScope(() => ({
      straggler: later.promise.then(() => app.get(Basket)),
    }));
    later.resolve();
    await expect(straggler).rejects.toThrow('its scope has ended');
  });
});

describe('start and stop', () => {
  const hooks = (name: string) =>
    class {
      async onStart() {
        await Promise.resolve();
        events.push(`start ${name}`);
      }
      onStop() {
        events.push(`stop ${name}`);
      }
    };
  @Singleton()
  class Pool extends hooks('pool') {}
  @Singleton()
  class Cache extends hooks('cache') {
    constructor(readonly pool: Pool) {
      super();
    }
  }

  test('singletons start by dependency, then modules, and all stop in reverse', async () => {
    const module = {
      name: 'm',
      onStart: () => events.push('start module'),
      onStop: () => events.push('stop module'),
    };
    const app = await start({ components: [Cache, Pool], modules: [module] });
    await Promise.all([app.close(), app.close()]);
    expect(events).toEqual([
      'start pool',
      'start cache',
      'start module',
      'stop module',
      'stop cache',
      'stop pool',
    ]);
  });

  test('when one fails to start, those before it are stopped', async () => {
    @Singleton()
    class Broken {
      constructor(readonly cache: Cache) {}
      onStart() {
        throw new Error('no luck');
      }
    }
    await expect(start({ components: [Broken] })).rejects.toThrow('no luck');
    expect(events).toEqual(['start pool', 'start cache', 'stop cache', 'stop pool']);
  });

  test('a stop hook that fails does not keep the others from running', async () => {
    const onStop = () => Promise.reject(new Error('stuck'));
    const dispose = (value: string) => events.push(`release ${value}`);
    const app = await start({
      modules: [{ name: 'm', onStop }],
      providers: [{ provide: 'x', useFactory: () => 'x', dispose }],
    });
    await expect(app.close()).rejects.toThrow('a stop hook failed');
    expect(events).toEqual(['release x']);
  });
});
