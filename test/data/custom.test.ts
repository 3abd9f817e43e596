import {
  dataSourceOf,
  Field,
  InjectRepository,
  Model,
  NotFoundError,
  Repository,
  RepositoryBuilder,
  RepositoryFor,
  repositoryOf,
  Resource,
  Singleton,
  Transactional,
  unitOfWorkOf,
  type RepositoryContext,
  type Values,
} from 'tenonjs';
import {
  Column,
  Entity,
  PrimaryGeneratedColumn,
  type Repository as EntityRepository,
} from 'typeorm';
import { bootError, bootProblems, inMemory, serve, start } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'items' })
class Item {
  @Field.id() id!: number;
  @Field.string() name!: string;
}

@Resource('/items', { model: Item, crud: true })
class Items {}

class Shouting<T extends { name: string }> extends Repository<T> {
  override create(data: Values<T>) {
    return super.create({ ...data, name: (data as any).name.toUpperCase() });
  }
}

describe('a repository of your own', () => {
  @Singleton()
  class Suffix {
    text = '!';
  }
  @RepositoryFor(Item)
  class ItemRepository extends Repository<Item> {
    constructor(private readonly suffix: Suffix) {
      super();
    }
    override create({ name }: Values<Item>) {
      return super.create({ name: name + this.suffix.text });
    }
  }
  class ShoutingBuilder extends RepositoryBuilder {
    build({ attach }: RepositoryContext) {
      return attach(new Shouting());
    }
  }
  @RepositoryFor(Item)
  class ItemBuilder extends ShoutingBuilder {}
  const everywhere = [{ provide: RepositoryBuilder, useClass: ShoutingBuilder }];

  test.each([
    ['a class', { components: [Items, ItemRepository] }, 'a!'],
    ['a builder', { components: [Items, ItemBuilder] }, 'A'],
    ['the default builder', { components: [Items], providers: everywhere }, 'A'],
    [
      'a class, over the default builder',
      { components: [Items, ItemRepository], providers: everywhere },
      'a!',
    ],
  ])('from %s serves CRUD and injection alike', async (_, options, name) => {
    const { post, app } = await serve({ ...options, database: inMemory });
    expect((await post('/items', { name: 'a' })).body.name).toEqual(name);
    expect((await app.get(repositoryOf(Item)).create({ name: 'a' })).name).toEqual(name);
  });

  test('serves a model that has no table, with no database', async () => {
    @Model()
    class Task {
      @Field.id() id!: number;
    }
    @RepositoryFor(Task)
    class Tasks {
      get = async (id: number) =>
        id === 1 ? { id, hidden: true } : Promise.reject(new NotFoundError());
    }
    const resource = (crud: any) => {
      @Resource('/tasks', { model: Task, crud })
      class TaskResource {}
      return { components: [TaskResource, Tasks] };
    };
    const { get, del } = await serve(resource({ operations: ['get'] }));
    expect((await get('/tasks/1')).body).toEqual({ id: 1 });
    expect((await get('/tasks/2')).status).toBe(404);
    expect((await del('/tasks/1')).status).toBe(405);
    expect((await bootError(resource(true))).message).toContain(
      'needs Tasks to have create, page, update, delete',
    );
  });

  test('is refused when there are two, or when it would replace the default only in places', async () => {
    @Singleton()
    class User {
      constructor(readonly items: ItemRepository) {}
    }
    expect(
      await bootProblems({ components: [ItemRepository, ItemBuilder], database: inMemory }),
    ).toEqual(['TENON_INVALID_REPOSITORY ItemBuilder']);
    expect(await bootProblems({ components: [User], database: inMemory })).toEqual([
      'TENON_INVALID_REPOSITORY Item',
    ]);
  });

  test('a repository without a table or a database is a boot error', async () => {
    @Model()
    class Loose {}
    @Singleton()
    class User {
      constructor(
        @InjectRepository(Loose) readonly loose: unknown,
        @InjectRepository(Item) readonly items: unknown,
      ) {}
    }
    expect(await bootProblems({ components: [User] })).toEqual([
      'TENON_INVALID_MODEL Loose',
      'TENON_NO_DATABASE Item',
    ]);
  });

  test.each([{}, { url: 'oracle://user:secret@host' }])(
    'the database settings %j are refused without repeating the URL',
    async (database) => {
      const { message } = await bootError({ database });
      expect(message).toContain('TENON_INVALID_SETTING  database.url');
      expect(message).not.toContain('secret');
    },
  );
});

onEachDatabase(({ open, freshUrl }) => {
  test('a TypeORM entity is injected beside the models, and shares their transactions', async () => {
    @Entity('legacy')
    class Legacy {
      @PrimaryGeneratedColumn() id!: number;
      @Column({ unique: true, length: 20 }) code!: string;
    }
    @Singleton()
    class Both {
      constructor(
        @InjectRepository(Legacy) readonly legacy: EntityRepository<Legacy>,
        @InjectRepository(Item) readonly items: Repository<Item>,
      ) {}
      @Transactional()
      async write(code: string) {
        await this.items.create({ name: code });
        await this.legacy.save({ code });
      }
    }
    const { app, database } = await open({ components: [Both], database: { entities: [Legacy] } });
    const both = app.get(Both);
    await both.write('a');
    await expect(both.write('a')).rejects.toMatchObject({
      status: 409,
      errors: [{ field: 'code' }],
    });
    expect(await both.items.count()).toBe(1);
    expect(await both.legacy.count()).toBe(1);
    await start({ components: [Both], database });

    @Entity('legacy')
    class Widened {
      @PrimaryGeneratedColumn() id!: number;
      @Column({ unique: true, length: 40 }) code!: string;
    }
    expect(await bootProblems({ database: { ...database, entities: [Widened] } })).toEqual([
      'TENON_SCHEMA_MISMATCH Widened code',
    ]);
  });

  test('each named database has its own tables and transactions', async () => {
    @Model({ table: 'items', database: 'audit' })
    class Entry {
      @Field.id() id!: number;
    }
    const { app, work, rowsOf } = await open({
      components: [Item, Entry],
      databases: { audit: { url: await freshUrl(), synchronize: true } },
    });
    const writeBoth = () =>
      Promise.all([rowsOf(Item).create({ name: 'a' }), rowsOf(Entry).create({})]).then(() =>
        Promise.reject(new Error('undone')),
      );
    const counts = () =>
      Promise.all([
        rowsOf(Item).count(),
        app.get(dataSourceOf('audit')).getRepository(Entry).count(),
      ]);
    await expect(work.run(writeBoth)).rejects.toThrow('undone');
    expect(await counts()).toEqual([0, 1]);
    await expect(app.get(unitOfWorkOf('audit')).run(writeBoth)).rejects.toThrow('undone');
    expect(await counts()).toEqual([1, 1]);
    expect(await bootProblems({ components: [Entry], database: inMemory })).toEqual([
      'TENON_NO_DATABASE Entry',
    ]);
  });
});
