// A service that fills a database server. What it does is fixed, since the dumps in releases/ came from it.
import {
  Field,
  Input,
  Job,
  Jobs,
  Migration,
  Model,
  repositoryOf,
  Resource,
  Tokens,
  type Schema,
} from 'tenonjs';
import { DataSource } from 'typeorm';
import { serve } from '../support/apps.js';

@Model()
class Address {
  @Field.string() city!: string;
  @Field.datetime() since!: Date;
}

@Model({ table: 'owners', softDelete: true, unique: [['email', 'deletedAt']] })
export class Owner {
  @Field.id('uuid') id!: string;
  @Field.email() email!: string;
}

@Model({ table: 'things' })
export class Thing {
  @Field.id() id!: number;
  @Field.uuid({ references: () => Owner, onDelete: 'cascade' }) ownerId!: string;
  @Field.string() text!: string;
  @Field.number() ratio!: number;
  @Field.boolean() flag!: boolean;
  @Field.decimal() price!: string;
  @Field.bigint() big!: string;
  @Field.date() day!: string;
  @Field.time() clock!: string;
  @Field.datetime() at!: Date;
  @Field.json() extra!: unknown;
  @Field.object(() => Address) address!: Address;
  @Field.manyToMany(() => Owner, { through: 'likes' }) fans?: Owner[];
}

@Migration('1-things')
class AddThings {
  change(schema: Schema) {
    const owner = { type: 'uuid', references: 'owners.id', onDelete: 'cascade' } as const;
    schema.createTable('owners', {
      id: { type: 'uuid', primary: true },
      email: { type: 'string', length: 254 },
      deletedAt: { type: 'datetime', nullable: true },
    });
    schema.createTable('things', {
      id: { type: 'integer', primary: true, generated: true },
      ownerId: owner,
      text: { type: 'string' },
      ratio: { type: 'number' },
      flag: { type: 'boolean' },
      price: { type: 'decimal', precision: 38, scale: 2 },
      big: { type: 'bigint' },
      day: { type: 'date' },
      clock: { type: 'time' },
      at: { type: 'datetime' },
      extra: { type: 'json' },
      address: { type: 'json' },
    });
    schema.createTable('likes', {
      ownerId: { ...owner, primary: true },
      thingId: { type: 'integer', primary: true, references: 'things.id', onDelete: 'cascade' },
    });
    schema.addIndex('owners', ['email', 'deletedAt'], { unique: true });
    schema.addIndex('things', ['ownerId']);
    schema.addIndex('likes', ['thingId']);
  }
}

@Resource('/things', { model: Thing, crud: { paginate: 'cursor' } })
class ThingResource {}

@Job({ name: 'double' })
class Double {
  execute(@Input(Field.integer()) n: number) {
    return 2 * n;
  }
}

@Job({ name: 'yearly', cron: '0 0 1 1 *' })
class Yearly {
  execute() {}
}

export const OWNER_ID = '0b0e6f0e-1c2d-4e5f-8a9b-0c1d2e3f4a5b';
export const KEY = { 'idempotency-key': 'first' };
export const THING = {
  ownerId: OWNER_ID,
  text: `it's "Ås" \\ 🌲`,
  ratio: 1 / 3,
  flag: true,
  price: '12345678901234567890.10',
  big: '9007199254740993',
  day: '2026-03-01',
  clock: '09:30:00',
  at: '2026-03-01T09:30:00.123Z',
  extra: { list: [1, null, 'a'] },
  address: { city: 'Oslo', since: '2020-01-01T00:00:00.000Z' },
};

export const COMPONENTS = [ThingResource, AddThings, Double, Yearly];

export const openDatabaseService = (url: string, worker: boolean) =>
  serve({
    components: COMPONENTS,
    database: { url, migrate: true },
    auth: { secret: 'a secret that is only for these fixtures', refreshLifetime: '900y' },
    jobs: { worker, pollInterval: 20 },
  });

/** Fills an empty database, and resolves to what clients were given. */
export async function fillDatabase(url: string) {
  const { app, get, post } = await openDatabaseService(url, false);
  await app.get(repositoryOf(Owner)).create({ id: OWNER_ID, email: 'owner@example.com' });
  await post('/things', THING, KEY);
  await post('/things', { ...THING, text: 'second' });
  await app.get(repositoryOf(Thing)).link(1, 'fans', [OWNER_ID]);
  await app.get(DataSource).query("UPDATE tenon_idempotency SET expires_at = '2999-01-01'");
  const given = {
    cursor: (await get('/things?limit=1&sort=at')).body.meta.next_cursor,
    refreshToken: (await app.get(Tokens).issue({ sub: 7, permissions: ['things'] })).refreshToken,
    job: (await app.get(Jobs).dispatch(Double, { payload: 21 })).id,
  };
  await app.close();
  return given;
}
