import { Field, Model, Transactional, type Page, type Related, type Repository } from 'tenonjs';

@Model({ table: 'users' })
class User {
  @Field.id() id!: number;
  @Field.string() name!: string;
  @Field.toMany(() => Order) orders?: Order[];
  // @ts-expect-error -- a to-many relation is a list
  @Field.toMany(() => Order) single?: Order;
}

@Model({ table: 'orders' })
class Order {
  @Field.id() id!: number;
  @Field.datetime() at!: Date;
  @Field.toOne(() => User) user?: Related<User>;
}

export async function queries(users: Repository<User>): Promise<unknown> {
  const names: { name: string }[] = await users.list({
    select: ['name'],
    where: { orders: { at: { gt: new Date() } } },
    include: ['orders.user'],
  });
  const page: Page<User> = await users.page({ page: 2, sort: '-name' });
  const next: string | null = (await users.page({ paginate: 'cursor', limit: 5 })).meta.next_cursor;
  // @ts-expect-error -- no such field
  await users.list({ where: { nmae: 'a' } });
  // @ts-expect-error -- no such field in the relation
  await users.count({ orders: { total: 1 } });
  // @ts-expect-error -- a value of another type
  await users.getBy({ id: 'one' });
  // @ts-expect-error -- a number has no pattern
  await users.exists({ id: { like: '1%' } });
  // @ts-expect-error -- no such field
  await users.list({ sort: '-nmae' });
  // @ts-expect-error -- no such relation
  await users.get(1, { include: ['orders.usr'] });
  // @ts-expect-error -- no such field
  await users.update(1, { nmae: 'a' });
  // @ts-expect-error -- it is not a relation
  await users.link(1, 'name', []);
  // @ts-expect-error -- it belongs to another style
  await users.page({ paginate: 'cursor', page: 2 });
  // @ts-expect-error -- it was not selected
  return [names, page, next, (await users.list({ select: ['name'] }))[0].id];
}

export class Service {
  // @ts-expect-error -- it would return a promise, whatever it says
  @Transactional()
  sync(): number {
    return 1;
  }
}
