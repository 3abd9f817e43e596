import {
  Checks,
  Computes,
  CurrentUser,
  Field,
  Input,
  Load,
  Model,
  Paging,
  Param,
  Query,
  RequestContext,
  Resource,
  Route,
  Scoped,
  UseCase,
} from 'tenonjs';
import { bootError, inMemory } from '../support/apps.js';

@Model({ table: 'bins' })
class Bin {
  @Field.id() id!: number;
}

@Model()
class Move {
  @Field.integer() sourceId!: number;
}

test('mistakes in a class, its parameters and its mount are reported together', async () => {
  @Scoped()
  class Unmarked {
    @Checks() rule() {}
  }
  @UseCase({ model: undefined })
  class Modelless {
    execute() {}
  }
  @UseCase()
  class Careless {
    execute(
      @Input() _a: unknown,
      @Load(Bin, undefined as any) _b: Bin,
      @Load(Bin, { by: 'id', field: 'code' as any }) _c: Bin,
      @Paging() _d: object,
      @Param('id') @Param('other') _e: number,
    ) {}
  }
  @Resource('/', { useCases: { 'POST /:id': Careless } })
  class Bins {}
  const { problems } = await bootError({
    components: [Bins, Unmarked, Modelless],
    database: inMemory,
  });
  expect(problems.map(({ message }) => message).sort()).toEqual([
    'Careless takes a page, but "POST /:id" has no "paginate".',
    'Careless.execute parameter 1 has no type at run time.',
    'Careless.execute parameter 2 needs a model and "by".',
    'Careless.execute parameter 3 looks in "code", which Bin does not have.',
    'Careless.execute parameter 5 has more than one source.',
    'Modelless has a "model" that is not one.',
    'Unmarked has computes or rules, but is not a use case.',
  ]);
});

test('structural mistakes are reported together', async () => {
  @(UseCase() as any)
  class Idle {}
  @UseCase()
  class Bare {
    execute(_: Move) {}
  }
  @UseCase({ transaction: false })
  class Muddled {
    @Computes('sourceID') compute() {}
    @Checks(undefined, { when: 'nope' }) rule(_: Bin) {}
    execute(
      @Input() _a: Move,
      _b: Bin,
      @Query('q') _c: string,
      _d: RequestContext,
      @Load(Bin, { by: 'sourcId' }) _e: Bin,
      @Load(Bin, { by: 'binId', lock: true }) _f: Bin,
      @CurrentUser() _g: unknown,
    ) {}
  }
  @Resource('/', { useCases: { 'POST /:id': Muddled, 'POST /other': Bin as any } })
  class Bins {
    @Route.get('/:id') show(@Load(Bin, { by: 'id' }) _: Bin) {}
  }
  const { problems } = await bootError({ components: [Bins, Idle, Bare], database: inMemory });
  expect(problems.map(({ message }) => message).sort()).toEqual([
    'Bare.execute has parameters with no types at run time.',
    'Bins cannot mount "POST /other".',
    'Bins.show parameter 1 looks a row up, which only a use case can.',
    'Idle has no execute method.',
    'Muddled looks a row up by "binId", which "POST /:id" of Bins does not have.',
    'Muddled takes the current user, but nothing on "POST /:id" looks for one.',
    'Muddled.compute names "sourceID", which the command does not have.',
    'Muddled.execute parameter 2 is a second command.',
    'Muddled.execute parameter 3 is part of an HTTP request, which a use case knows nothing of.',
    'Muddled.execute parameter 4 is part of an HTTP request, which a use case knows nothing of.',
    'Muddled.execute parameter 5 goes by "sourcId", which is no parameter or field.',
    'Muddled.execute parameter 6 locks a row, but there is no transaction.',
    'Muddled.rule has other parameters than execute.',
    'Muddled.rule names "nope", which the command does not have.',
  ]);
});
