import {
  Header,
  Inject,
  Query,
  Repository,
  Resource,
  Route,
  Scoped,
  Singleton,
  Transient,
} from 'tenonjs';
import { bootError, bootProblems, start } from '../support/apps.js';
import { project } from '../support/processes.js';

@Scoped()
class Basket {}
@Transient()
class Pricing {
  constructor(readonly basket: Basket) {}
}
@Singleton()
class ReportCache {
  constructor(readonly pricing: Pricing) {}
}

describe('mistakes in the dependency graph', () => {
  test('a captive dependency prints its chain and its fix', async () => {
    expect((await bootError({ components: [ReportCache] })).message).toContain(
      [
        'TENON_CAPTIVE_DEPENDENCY  ReportCache is a singleton but reaches the scoped Basket:',
        '  ReportCache -> Pricing (constructor parameter 1) -> Basket',
        '  Make ReportCache @Scoped(), or pass Basket to the method that needs it.',
      ].join('\n'),
    );
  });

  test('missing, circular, captive and untyped ones are reported together, and nothing is made', async () => {
    let made = 0;
    class Undecorated {}
    @Singleton()
    class Needy {
      constructor(
        readonly missing: Undecorated,
        readonly shapeless: { size: number },
      ) {
        made++;
      }
    }
    @Singleton()
    class Hen {
      constructor(@Inject(() => Egg) readonly egg: unknown) {}
    }
    @Singleton()
    class Egg {
      constructor(readonly hen: Hen) {}
    }
    expect((await bootProblems({ components: [Needy, Hen, ReportCache] })).sort()).toEqual([
      'TENON_CAPTIVE_DEPENDENCY ReportCache constructor parameter 1',
      'TENON_CIRCULAR_DEPENDENCY Hen constructor parameter 1',
      'TENON_MISSING_DEPENDENCY Needy constructor parameter 1',
      'TENON_UNTYPED_DEPENDENCY Needy constructor parameter 2',
    ]);
    expect(made).toBe(0);
  });

  test('a singleton factory that injects a scoped class is told to change its lifetime', async () => {
    const { problems } = await bootError({
      providers: [{ provide: 'total', inject: [Basket], useFactory: () => 0 }],
    });
    expect(problems).toMatchObject([
      { code: 'TENON_CAPTIVE_DEPENDENCY', fix: expect.stringContaining('lifetime: "scoped"') },
    ]);
  });

  test('a token with several providers cannot be injected or fetched as one value', async () => {
    const providers = [1, 2].map((useValue) => ({ provide: 'plugin', useValue, multi: true }));
    @Singleton()
    class Host {
      constructor(@Inject('plugin') readonly plugin: number) {}
    }
    expect(await bootProblems({ components: [Host], providers })).toEqual([
      'TENON_AMBIGUOUS_DEPENDENCY Host constructor parameter 1',
    ]);
    const app = await start({ providers });
    expect(() => app.get('plugin')).toThrow('TENON_AMBIGUOUS_DEPENDENCY');
  });

  test('a token that is undefined, as after an import cycle, is named', async () => {
    @Singleton()
    class Orders {
      constructor(@Inject(undefined as any) readonly users: unknown) {}
    }
    const { message } = await bootError({ components: [Orders] });
    expect(message).toContain(
      'Orders constructor parameter 1 is injected by a token that is undefined.',
    );
  });

  test('a handler parameter with two sources is refused', async () => {
    @Resource('/')
    class Search {
      @Route.get()
      find(@Query('text') @Header('text') _text: string) {}
    }
    expect((await bootError({ components: [Search] })).message).toContain(
      'Search.find parameter 1 has more than one source.',
    );
  });

  test('a handler parameter that is no component, model or context is refused', async () => {
    @Resource('/')
    class Loose {
      @Route.get('/:id')
      show(_id: string) {}
    }
    expect(await bootProblems({ components: [Loose] })).toEqual([
      'TENON_INVALID_PARAMETER Loose show parameter 1',
    ]);
  });

  test("Nest's hooks, and a repository with no model, say what to write instead", async () => {
    @Singleton()
    class Ported {
      constructor(readonly rows: Repository<object>) {}
      onModuleInit() {}
    }
    const { problems } = await bootError({ components: [Ported] });
    expect(problems.map(({ fix }) => fix)).toEqual([
      'Put @InjectRepository(Model) on the parameter.',
      'Name it onStart().',
    ]);
  });

  test('a hook that could never run, two lifetimes and an undecorated class are refused', async () => {
    @Scoped()
    class Eager {
      onStart() {}
    }
    @Scoped()
    @Singleton()
    class Torn {}
    class Bare {}
    expect((await bootProblems({ components: [Eager, Torn, Bare] })).sort()).toEqual([
      'TENON_INVALID_COMPONENT Bare',
      'TENON_INVALID_COMPONENT Torn',
      'TENON_UNUSED_HOOK Eager onStart',
    ]);
  });

  test.each([
    [
      'TENON_AMBIGUOUS_DEPENDENCY',
      [
        { provide: 'a', useValue: 1 },
        { provide: 'a', useValue: 2 },
      ],
    ],
    ['TENON_INVALID_PROVIDER', [{ provide: 'a' }]],
    ['TENON_INVALID_PROVIDER', [undefined]],
    ['TENON_INVALID_PROVIDER', [{ provide: undefined, useValue: 1 }]],
    ['TENON_INVALID_PROVIDER', [{ provide: 'a', useClass: 'Basket' }]],
    ['TENON_INVALID_PROVIDER', [{ provide: 'a', useFactory: 1 }]],
    ['TENON_INVALID_PROVIDER', [{ provide: 'a', useFactory: () => 1, lifetime: 'request' }]],
    ['TENON_MISSING_DEPENDENCY', [{ provide: 'a', useExisting: 'b' }]],
    ['TENON_UNKNOWN_OPTION', [{ provide: 'a', useFactory: () => 1, injects: [] }]],
    ['TENON_UNTYPED_DEPENDENCY', [{ provide: 'a', useFactory: (forgotten: unknown) => forgotten }]],
  ])('%s for the providers %j', async (code, providers) => {
    const { problems } = await bootError({ providers: providers as never });
    expect(problems.map((problem) => problem.code)).toEqual([code]);
  });
});

describe('as real compilers build it', () => {
  const service = (name: string, other: string) => `
    import { Singleton } from 'tenonjs';
    import { ${other} } from './${other}.js';
    @Singleton() export class ${name} { constructor(readonly other: ${other}) {} }`;
  const cycle = {
    'src/Orders.ts': service('Orders', 'Users'),
    'src/Users.ts': service('Users', 'Orders'),
  };

  test('two services that import each other are named, with the parameter and a fix', async () => {
    const { code, output } = await project(cycle).run().ended;
    expect(code).toBe(1);
    expect(output).toMatch(
      /TENON_CIRCULAR_DEPENDENCY {2}Users constructor parameter 1 needs Orders.*\n.*third file/,
    );
  });

  test('in CommonJS, where the type is undefined, nothing undefined is injected', async () => {
    const files = {
      ...cycle,
      'package.json': '{}',
      'src/main.ts': "import('tenonjs').then((tenon) => tenon.bootstrap());",
    };
    const { code, output } = await project(files, { module: 1 }).run().ended;
    expect(code).toBe(1);
    expect(output).toMatch(
      /TENON_UNTYPED_DEPENDENCY {2}Users constructor parameter 1[^]*import each other/,
    );
  });

  test('a compiler that emits no metadata is named as the cause', async () => {
    const files = {
      'src/Orders.ts': service('Orders', 'Users'),
      'src/Users.ts': 'export class Users {}',
    };
    const { code, output } = await project(files, { emitDecoratorMetadata: false }).run().ended;
    expect(code).toBe(1);
    expect(output).toMatch(
      /TENON_UNTYPED_DEPENDENCY {2}Orders constructor parameter 1.*\n.*emitDecoratorMetadata/,
    );
  });

  test('fields and explicit tokens work without metadata', async () => {
    const source = `
      import { Body, Field, Inject, Model, Param, Resource, Route, Singleton } from 'tenonjs';
      @Model() class Sum { @Field.integer() b!: number }
      @Singleton() class Adder { add(a: number, b: number) { return a + b } }
      @Resource('/add') export class Sums {
        constructor(@Inject(Adder) readonly adder: Adder) {}
        @Route.post('/{a:int}') add(@Param('a') a: number, @Body(Sum) { b }: Sum) { return [this.adder.add(a, b)] }
      }`;
    const { post } = await project({ 'src/sums.ts': source }, { emitDecoratorMetadata: false })
      .run()
      .listening();
    expect((await post('/add/2', { b: 3 })).body).toEqual([5]);
  });
});
