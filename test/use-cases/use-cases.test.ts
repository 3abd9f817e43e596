import {
  Checks,
  Computes,
  ConflictError,
  CurrentUser,
  Exists,
  Field,
  Inject,
  Input,
  Invoker,
  Load,
  Model,
  Paging,
  Param,
  PartialOf,
  Repository,
  Resource,
  Scoped,
  Tokens,
  UseCase,
  type PageRequest,
} from 'tenonjs';
import { serve } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { bearer, SECRET } from '../support/secret.js';

@Model({ table: 'bins' })
class Bin {
  @Field.id() id!: number;
  @Field.string({ unique: true }) code!: string;
  @Field.integer({ default: 0 }) stock!: number;
}

@Model({ immutable: true })
class Delivery {
  @Field.integer({ min: 1 }) boxes!: number;
  @Field.integer({ readOnly: true }) pieces!: number;
  @Field.string({ optional: true }) from?: string;
}

@UseCase({ model: Bin })
class Restock {
  constructor(private readonly bins: Repository<Bin>) {}
  @Checks('boxes') async fits({ pieces }: Delivery, bin: Bin) {
    return bin.stock + pieces <= 100 || 'It holds 100.';
  }
  @Checks('from', { when: 'from' }) isOther({ from }: Delivery, bin: Bin) {
    return (
      (from !== undefined && from !== bin.code) || { code: 'same', message: 'It is the same bin.' }
    );
  }
  @Computes('pieces') pieces({ boxes }: Delivery) {
    return boxes * 10;
  }
  execute(
    @Input() delivery: Delivery,
    @Load(Bin, { by: 'id', lock: true }) bin: Bin,
    @Exists(Bin, { by: 'from', field: 'code' }) _: boolean,
  ) {
    expect(delivery).toBeInstanceOf(Delivery);
    expect(Object.isFrozen(delivery)).toBe(true);
    return this.bins.update(bin.id, { stock: bin.stock + delivery.pieces });
  }
}

@UseCase()
class OpenBin {
  async execute(
    @Param('code') code: string,
    @Param('fail', Field.boolean({ default: false })) fail: boolean,
    invoker: Invoker,
  ) {
    const { id } = await invoker.crud(Bin).create({ code });
    await invoker.invoke(Restock, { params: { id }, input: { boxes: 11 } }).catch(() => undefined);
    const bin = await invoker.invoke(Restock, { params: { id }, input: { boxes: 1 } });
    if (fail) throw new ConflictError('Undone.');
    return bin;
  }
}

@UseCase({ model: Bin, transaction: false })
class Search {
  execute(
    @Paging() paging: PageRequest,
    @Param('like', Field.string({ optional: true })) _: string,
    @Load(Bin, { by: 'like', field: 'code', optional: true }) like: Bin | null,
    bins: Repository<Bin>,
  ) {
    return bins.page({ ...paging, ...(like && { where: { stock: like.stock } }) });
  }
}

class BinChanges extends PartialOf(Bin) {}

@UseCase({ model: Bin })
class ChangeBin {
  @Computes('code', { when: 'code' }) shout({ code }: BinChanges) {
    return code!.toUpperCase();
  }
  execute(changes: BinChanges, @Param('id') id: number, bins: Repository<Bin>) {
    return bins.update(id, changes);
  }
}

@Resource('/bins', {
  model: Bin,
  crud: true,
  useCases: {
    'POST /:id/restock': { useCase: Restock, returns: { stock: Number }, status: 202 },
    'POST /open': OpenBin,
    'GET /search': { useCase: Search, returns: [Bin], paginate: 'page' },
    'PATCH /:id': ChangeBin,
  },
})
class Bins {}

onEachDatabase(({ open }) => {
  async function bins() {
    const server = await open({ components: [Bins] });
    await server.rowsOf(Bin).createMany([{ code: 'a' }, { code: 'b', stock: 5 }]);
    return server;
  }

  test('inputs are checked, rows are loaded, and the rules see what is computed', async () => {
    const { post } = await bins();
    expect(await post('/bins/x/restock', { boxes: 0 })).toMatchObject({
      status: 400,
      faults: ['id:type', 'boxes:min'],
    });
    expect((await post('/bins/9/restock', { boxes: 11 })).status).toBe(404);
    expect((await post('/bins/1/restock', { boxes: 11, from: 'z' })).status).toBe(404);
    expect(await post('/bins/1/restock', { boxes: 11, from: 'a' })).toMatchObject({
      status: 422,
      faults: ['boxes:rule', 'from:same'],
      body: { detail: 'It holds 100. (and 1 more)' },
    });
    expect(await post('/bins/1/restock', { boxes: 2, pieces: 1 })).toMatchObject({
      status: 202,
      text: '{"stock":20}',
    });
  });

  test('a rule on a locked row holds under concurrency', async () => {
    const { post, rowsOf } = await bins();
    const replies = await Promise.all(
      Array.from({ length: 20 }, () => post('/bins/1/restock', { boxes: 1 })),
    );
    expect(replies.filter(({ status }) => status === 202)).toHaveLength(10);
    expect((await rowsOf(Bin).get(1)).stock).toBe(100);
  });

  test('what a use case invokes joins its transaction, and a failure that it catches spoils nothing', async () => {
    const { post, rowsOf } = await bins();
    expect((await post('/bins/open?code=c&fail=1')).status).toBe(409);
    expect(await rowsOf(Bin).count()).toBe(2);
    expect((await post('/bins/open?code=c')).body).toMatchObject({ code: 'c', stock: 10 });
  });

  test('a use case can page, find nothing, and replace a CRUD operation', async () => {
    const { get, patch } = await bins();
    const counts = await Promise.all(
      ['', '?like=z', '?like=b'].map(
        async (query) => (await get(`/bins/search${query}`)).body.meta.count,
      ),
    );
    expect(counts).toEqual([2, 2, 1]);
    expect((await patch('/bins/2', { stock: 1 })).body).toEqual({ id: 2, code: 'b', stock: 1 });
    expect((await patch('/bins/2', { code: 'x' })).body).toEqual({ id: 2, code: 'X', stock: 1 });
  });

  test('the invoker checks its values outside a request too', async () => {
    const invoker = (await bins()).app.get(Invoker);
    await expect(
      invoker.invoke(Restock, { params: { id: 1 }, input: { boxes: '1' } }),
    ).rejects.toMatchObject({ status: 422 });
    await expect(invoker.invoke(Restock, { params: { Id: 1 } })).rejects.toThrow(
      'Did you mean "id"?',
    );
    await expect(
      invoker.invoke(
        class Stranger {
          execute() {}
        },
      ),
    ).rejects.toThrow('not a use case of this app');
    expect((await invoker.invoke(Restock, { params: { id: 2 }, input: { boxes: 1 } })).stock).toBe(
      15,
    );
  });
});

test("under a nested resource it finds no row of another parent's", async () => {
  @Model({ table: 'parts' })
  class Part {
    @Field.id() id!: number;
    @Field.integer() binId!: number;
  }
  @UseCase()
  class Show {
    execute(@Load(Part, { by: 'id' }) part: Part) {
      return part;
    }
  }
  @Resource('/bins/:binId/parts', { useCases: { 'GET /:id': Show } })
  class Parts {}
  const { get, app } = await serve({
    components: [Parts],
    database: { url: 'sqlite::memory:', synchronize: true },
  });
  await app.get(Invoker).crud(Part).create({ binId: 1 });
  expect(
    await Promise.all([1, 2, 'x'].map(async (bin) => (await get(`/bins/${bin}/parts/1`)).status)),
  ).toEqual([200, 404, 400]);
});

test('its route is named and documented', async () => {
  const { app } = await serve({
    components: [Bins],
    database: { url: 'sqlite::memory:', synchronize: true },
  });
  const { paths } = app.openapi() as any;
  expect(paths['/bins/{id}/restock'].post).toMatchObject({
    operationId: 'bins.restock',
    parameters: [{ name: 'id', in: 'path', schema: { type: 'integer' } }],
    responses: { 202: {}, 404: {}, 422: {} },
  });
  expect(paths['/bins/open'].post).toMatchObject({
    summary: 'Open bin',
    parameters: [{ name: 'code', in: 'query', required: true }, { name: 'fail' }],
  });
});

test("with no database it still runs, with the request's user and scope", async () => {
  @Scoped()
  class Visit {
    count = 0;
  }
  @UseCase()
  class Inner {
    constructor(private readonly visit: Visit) {}
    execute(@CurrentUser('sub') sub: string) {
      return [sub, ++this.visit.count];
    }
  }
  @UseCase()
  class Outer {
    execute(@Inject(Visit) visit: Visit, invoker: Invoker) {
      visit.count++;
      return invoker.invoke(Inner);
    }
  }
  @Resource('/', { auth: true, useCases: { 'GET /': Outer } })
  class Home {}
  const { get, app } = await serve({ components: [Home, Inner], auth: { secret: SECRET } });
  expect((await get('/')).status).toBe(401);
  expect((await get('/', bearer(await app.get(Tokens).sign({ sub: 'a' })))).body).toEqual(['a', 2]);
  expect(await app.get(Invoker).invoke(Inner, { user: { sub: 'b', permissions: [] } })).toEqual([
    'b',
    1,
  ]);
});
