import Fastify from 'fastify';
import { PREFIXES, receiptFor, type OrderData } from '../cases.js';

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
for (const prefix of PREFIXES) {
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
console.log(await app.listen({ port: 0, host: '127.0.0.1' }));
