import jwt from '@fastify/jwt';
import Fastify from 'fastify';
import { databaseUrl, prefixes, receiptFor, SECRET, USERS, type OrderData } from '../fixtures.js';

const object = (properties: object, optional: string[] = []): object => ({
  type: 'object',
  properties,
  required: Object.keys(properties).filter((key) => !optional.includes(key)),
  additionalProperties: false,
});

const line = object({
  sku: { type: 'string', minLength: 1, maxLength: 64 },
  qty: { type: 'integer', minimum: 1 },
  price: { type: 'number', minimum: 0 },
});
const order = object(
  {
    customer: { type: 'string', minLength: 1, maxLength: 120 },
    note: { type: 'string' },
    lines: { type: 'array', minItems: 1, items: line },
  },
  ['note'],
);

const app = Fastify();
for (const prefix of prefixes()) {
  const schema = {
    params: object({ id: { type: 'integer' } }),
    response: { 200: object({ id: { type: 'integer' }, name: { type: 'string' } }) },
  };
  app.get<{ Params: { id: number } }>(`${prefix}/:id`, { schema }, (request, reply) => {
    void reply.send({ id: request.params.id, name: 'thing' });
  });
}
const receipt = object({ customer: { type: 'string' }, total: { type: 'number' } });
app.post<{ Body: OrderData }>(
  '/orders',
  { schema: { body: order, response: { 201: receipt } } },
  (request, reply) => {
    void reply.code(201).send(receiptFor(request.body));
  },
);
const text = { type: 'string' };
const integer = { type: 'integer' };
const user = object({
  id: integer,
  name: text,
  email: text,
  active: { type: 'boolean' },
  joinedAt: { ...text, format: 'date-time' },
});
app.get('/users', { schema: { response: { 200: { type: 'array', items: user } } } }, () => USERS);

await app.register(jwt, { secret: SECRET });
app.get(
  '/me',
  {
    onRequest: (request) => request.jwtVerify(),
    schema: { response: { 200: object({ sub: text }) } },
  },
  (request) => request.user,
);

if (databaseUrl) {
  const sql = await import('./sql-by-hand.js');
  const values = {
    name: { ...text, minLength: 1, maxLength: 120 },
    category: { ...text, maxLength: 40 },
    price: { type: 'number', minimum: 0 },
    stock: { ...integer, minimum: 0 },
  };
  const product = object({ id: integer, ...values });
  const paging = {
    page: { ...integer, minimum: 1 },
    page_size: { ...integer, minimum: 1, maximum: 100 },
  };
  const page = object({
    data: { type: 'array', items: product },
    meta: object({ ...paging, count: integer }),
  });
  app.get<{ Params: { id: number } }>(
    '/products/:id',
    { schema: { params: object({ id: integer }), response: { 200: product } } },
    async ({ params }, reply) => (await sql.get(params.id))[0] ?? reply.code(404).send(),
  );
  app.get<{ Querystring: { category: string; page: number; page_size: number } }>(
    '/products',
    { schema: { querystring: object({ category: text, ...paging }), response: { 200: page } } },
    async ({ query: { category, page, page_size } }) => ({
      data: await sql.page(category, page_size, (page - 1) * page_size),
      meta: { page, page_size, count: (await sql.count(category))[0]?.n },
    }),
  );
  app.post<{ Body: Record<keyof typeof values, unknown> }>(
    '/products',
    { schema: { body: object(values), response: { 201: product } } },
    async ({ body }, reply) => {
      reply.code(201);
      return (await sql.insert(body.name, body.category, body.price, body.stock))[0];
    },
  );
}
console.log(await app.listen({ port: 0, host: '127.0.0.1' }));
