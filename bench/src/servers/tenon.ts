import {
  Body,
  createApp,
  Field,
  Model,
  Param,
  RequestContext,
  Resource,
  Route,
  Scoped,
} from 'tenonjs';
import { databaseUrl, prefixes, receiptFor, SECRET, sqliteFile, USERS } from '../fixtures.js';
import { Product } from './product.js';

@Model()
class Thing {
  @Field.integer() id!: number;
  @Field.string() name!: string;
}

@Model()
class Line {
  @Field.string({ minLength: 1, maxLength: 64 }) sku!: string;
  @Field.integer({ min: 1 }) qty!: number;
  @Field.number({ min: 0 }) price!: number;
}

@Model()
class Order {
  @Field.string({ minLength: 1, maxLength: 120 }) customer!: string;
  @Field.string({ optional: true }) note?: string;
  @Field.array(Line, { minItems: 1 }) lines!: Line[];
}

@Model()
class Receipt {
  @Field.string() customer!: string;
  @Field.number() total!: number;
}

@Resource('/orders')
class Orders {
  @Route.post('/', { returns: Receipt, status: 201 })
  place(@Body() order: Order): Receipt {
    return receiptFor(order);
  }
}

@Model()
class User {
  @Field.integer() id!: number;
  @Field.string() name!: string;
  @Field.email() email!: string;
  @Field.boolean() active!: boolean;
  @Field.datetime() joinedAt!: Date;
  @Field.string({ writeOnly: true }) passwordHash!: string;
}
const users = USERS.map((user) => Object.assign(new User(), user));

@Resource('/users')
class Users {
  @Route.get('/', { returns: [User] })
  list(): User[] {
    return users;
  }
}

@Scoped()
class Caller {
  constructor(readonly request: RequestContext) {}
}

@Scoped()
class Account {
  constructor(readonly caller: Caller) {}
}

@Scoped()
class Profile {
  constructor(readonly account: Account) {}
}

@Resource('/me', { auth: true })
class Me {
  constructor(private readonly profile: Profile) {}

  @Route.get()
  show(): object {
    return { sub: this.profile.account.caller.request.user?.sub };
  }
}

@Resource('/products', { model: Product, crud: true })
class Products {}

@Resource('/feed', { model: Product, crud: { paginate: 'cursor' } })
class Feed {}

const things = prefixes().map((prefix) => {
  @Resource(prefix, { name: prefix.slice(1) })
  class Things {
    @Route.get('/:id', { returns: Thing })
    show(@Param('id', Field.integer()) id: number): Thing {
      return { id, name: 'thing' };
    }
  }
  return Things;
});

const app = await createApp({
  components: [Orders, Users, Me, ...(databaseUrl ? [Products, Feed] : []), ...things],
  database: databaseUrl
    ? { url: databaseUrl, binding: sqliteFile ? 'better-sqlite3' : undefined }
    : undefined,
  auth: { secret: SECRET },
  log: { access: false },
});
console.log(await app.listen({ port: 0 }));
