import {
  AlreadyExistsError,
  DataWorker,
  Field,
  InjectRepository,
  Model,
  Repository,
  Resource,
  Route,
  Singleton,
  Transactional,
  TransactionConflictError,
} from 'tenonjs';
import { DataSource } from 'typeorm';
import { bootProblems, deferred } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'notes' })
class Note {
  @Field.id() id!: number;
  @Field.string({ unique: true }) text!: string;
  @Field.integer({ default: 0 }) n!: number;
}

@Singleton()
class Desk extends DataWorker {
  constructor(@InjectRepository(Note) readonly notes: Repository<Note>) {
    super();
  }

  @Transactional()
  async writePair(text: string, fails: boolean) {
    await this.notes.create({ text: `${text} first` });
    await Promise.all([this.notes.count(), this.notes.create({ text: `${text} second` })]);
    if (fails) throw new Error('undone');
  }
}

const fail = () => Promise.reject(new Error('undone'));
const ignore = () => undefined;

onEachDatabase(({ open }) => {
  const desk = async (database = {}) => {
    const server = await open({ components: [Desk], database });
    const notes = server.rowsOf(Note);
    return {
      ...server,
      notes,
      desk: server.app.get(Desk),
      texts: async () => (await notes.list({ sort: 'text' })).map(({ text }) => text),
    };
  };

  test('with a pool of 2, overlapping transactions leave exactly the committed rows, and no reader sees the others', async () => {
    const { desk: worker, texts } = await desk({ poolSize: 2 });
    const seen = new Set<string>();
    let isDone = false;
    const reader = (async () => {
      while (!isDone) for (const text of await texts()) seen.add(text);
    })();
    const names = Array.from({ length: 40 }, (_, n) => `${n % 2 ? 'bad' : 'good'} ${n}`);
    await Promise.allSettled(names.map((name) => worker.writePair(name, name.startsWith('bad'))));
    isDone = true;
    await reader;
    const expected = names
      .filter((name) => name.startsWith('good'))
      .flatMap((name) => [`${name} first`, `${name} second`]);
    expect(await texts()).toEqual(expected.sort());
    expect(expected).toEqual(expect.arrayContaining([...seen]));
  });

  test('a nested transaction is a savepoint, also beside others', async () => {
    const { work, desk: worker, notes, texts } = await desk();
    await work.run(() =>
      Promise.all([
        worker.writePair('a', true).catch(ignore),
        notes.create({ text: 'b' }),
        worker.writePair('c', false),
      ]),
    );
    await work.run(() => worker.writePair('d', false).then(fail)).catch(ignore);
    expect(await texts()).toEqual(['b', 'c first', 'c second']);
  });

  test('a transaction can go on after a duplicate', async () => {
    const { desk: worker, texts } = await desk();
    await worker.run(async ({ notes }) => {
      await notes.create({ text: 'a' });
      await expect(notes.create({ text: 'a' })).rejects.toThrow(AlreadyExistsError);
      await notes.create({ text: 'b' });
    });
    expect(await texts()).toEqual(['a', 'b']);
  });

  test('after a raw statement fails, it either commits or says that it did not', async () => {
    const { work, notes, sql, texts } = await desk();
    const outcome = await work
      .run(() =>
        notes.create({ text: 'a' }).then(() => sql('SELECT nothing FROM nowhere').catch(ignore)),
      )
      .then(
        () => ['a'],
        () => [],
      );
    expect(await texts()).toEqual(outcome);
  });

  test("TypeORM's own API joins it", async () => {
    const { work, app, sql, notes, texts } = await desk({ poolSize: 1 });
    const writes = async () => {
      await sql(`INSERT INTO notes ("text", n) VALUES ('raw', 0)`);
      await app
        .get(DataSource)
        .transaction((manager) => manager.save(manager.create(Note, { text: 'saved', n: 1 })));
      expect(await notes.createQueryBuilder().getCount()).toBe(2);
      await fail();
    };
    await expect(work.run(writes)).rejects.toThrow('undone');
    expect(await texts()).toEqual([]);
  });

  test("TypeORM's transactions and Tenon's nest in each other, and its save is all or nothing", async () => {
    const { work, app, notes, texts } = await desk({ waitTimeout: 2000 });
    const source = app.get(DataSource);
    const note = (text: string) => source.manager.create(Note, { text, n: 0 });
    await source.transaction((manager) => work.run(() => manager.save(note('a'))));
    await work.run(async () => {
      const runner = source.createQueryRunner();
      await runner.startTransaction();
      await notes.create({ text: 'undone' });
      await runner.rollbackTransaction();
      await expect(source.manager.save([note('half'), note('a')])).rejects.toThrow(
        AlreadyExistsError,
      );
      await notes.create({ text: 'b' });
    });
    source.subscribers.push({ afterInsert: () => notes.create({ text: 'd' }) });
    await source.manager.save(note('c'));
    expect(await texts()).toEqual(['a', 'b', 'c', 'd']);
  });

  test('a write that starts after a rollback fails, and one that starts after a commit runs on its own', async () => {
    const { work, notes, texts } = await desk();
    const later = deferred();
    const stragglers: Promise<unknown>[] = [];
    const leave = (text: string) =>
      void stragglers.push(later.promise.then(() => notes.create({ text })));
    await work.run(() => (leave('orphan'), fail())).catch(ignore);
    await work.run(() => leave('alone'));
    later.resolve();
    expect(await Promise.allSettled(stragglers)).toMatchObject([
      { reason: { code: 'TENON_TRANSACTION_ENDED' } },
      { status: 'fulfilled' },
    ]);
    expect(await texts()).toEqual(['alone']);
  });

  test('after-commit hooks run once the outermost has committed, and only for work that stands', async () => {
    const { work, notes, texts, logs } = await desk();
    const events: unknown[] = [];
    await work.run(async () => {
      await notes.create({ text: 'a' });
      work.afterCommit(fail);
      await work.run(() =>
        work.afterCommit(async () => events.push(await notes.create({ text: 'hook' }).then(texts))),
      );
      await work.run(() => (work.afterCommit(() => events.push('never')), fail())).catch(ignore);
      events.push('body ends');
    });
    await work.run(() => (work.afterCommit(() => events.push('never')), fail())).catch(ignore);
    expect(events).toEqual(['body ends', ['a', 'hook']]);
    expect(logs).toMatchObject([{ msg: 'An after-commit hook failed' }]);
  });

  test('a read-only transaction refuses writes, keeps one snapshot, and holds up no writer', async () => {
    const { work, notes } = await desk();
    const begun = deferred();
    const written = deferred();
    const reading = work.run(
      async () => {
        const before = await notes.count();
        begun.resolve();
        await written.promise;
        await expect(work.run(() => notes.create({ text: 'b' }))).rejects.toThrow('read-only');
        return [before, await notes.count()];
      },
      { readOnly: true, isolation: 'repeatable read' },
    );
    await begun.promise;
    await notes.create({ text: 'a' });
    written.resolve();
    expect(await reading).toEqual([0, 0]);
  });

  test('a locked row loses no update, and a lock needs a transaction', async () => {
    const { work, notes } = await desk();
    await notes.create({ text: 'a' });
    await Promise.all(
      Array.from({ length: 30 }, () =>
        work.run(async () => notes.update(1, { n: (await notes.get(1, { lock: true })).n + 1 })),
      ),
    );
    expect((await notes.get(1)).n).toBe(30);
    await expect(notes.get(1, { lock: true })).rejects.toThrow('TENON_INVALID_TRANSACTION');
    await expect(work.run(() => work.run(ignore, { isolation: 'serializable' }))).rejects.toThrow(
      'stricter',
    );
  });

  test('a response is sent only after its commit', async () => {
    @Resource('/')
    class Notes {
      constructor(@InjectRepository(Note) private readonly notes: Repository<Note>) {}
      @Route.post()
      @Transactional()
      async write(note: Note) {
        void this.notes.create(note);
        await this.notes.count();
        return 'done';
      }
    }
    const { post, database } = await open({ components: [Notes] });
    const elsewhere = (await open({ components: [Note], database })).rowsOf(Note);
    for (let n = 1; n <= 10; n++) {
      expect((await post('/', { text: `${n}` })).body).toBe('done');
      expect(await elsewhere.count()).toEqual(n);
    }
  });
});

onEachDatabase(
  ({ open }) => {
    /** Two transactions that both take their first step before either takes its second. */
    const collide = async (
      options: object,
      first: (notes: Repository<Note>, id: number) => Promise<unknown>,
    ) => {
      const { work, rowsOf } = await open({ components: [Note] });
      const notes = rowsOf(Note);
      await notes.createMany([{ text: 'a' }, { text: 'b' }]);
      const halfway = [deferred(), deferred()];
      const runs = [1, 2].map((id) =>
        work.run(async () => {
          await first(notes, id);
          halfway[id - 1].resolve();
          await Promise.all(halfway.map(({ promise }) => promise));
          await notes.update(3 - id, { n: id });
        }, options),
      );
      return (await Promise.allSettled(runs)).map(
        (outcome: any) => outcome.reason?.constructor ?? 'committed',
      );
    };

    describe.each([
      ['a deadlock', {}, (notes: Repository<Note>, id: number) => notes.update(id, { n: 9 })],
      [
        'a serialisation failure',
        { isolation: 'serializable' },
        (notes: Repository<Note>) => notes.list(),
      ],
    ])('%s', (_, options, first) => {
      test('ends one of the two with a conflict', async () => {
        expect(new Set(await collide(options, first))).toEqual(
          new Set(['committed', TransactionConflictError]),
        );
      });

      test('is overcome with retries', async () => {
        expect(await collide({ ...options, retries: 5 }, first)).toEqual([
          'committed',
          'committed',
        ]);
      });
    });
  },
  ['postgres', 'mariadb'],
);

test('@Transactional without a database is a boot error, and outside an app it says so', async () => {
  @Singleton()
  class Lonely {
    @Transactional()
    async work() {}
  }
  expect(await bootProblems({ components: [Lonely] })).toEqual(['TENON_NO_DATABASE UnitOfWork']);
  await expect(new Lonely().work()).rejects.toThrow('no app has made');
});
