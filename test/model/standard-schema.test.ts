import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { Field, Model, Route } from 'tenonjs';
import * as v from 'valibot';
import { z } from 'zod';
import { serve } from '../support/apps.js';
import { echo } from '../support/echo.js';

describe.each([
  ['zod', z.object({ tags: z.array(z.string()), size: z.number().default(1) })],
  [
    'valibot',
    toStandardJsonSchema(v.object({ tags: v.array(v.string()), size: v.optional(v.number(), 1) })),
  ],
])('a %s schema', (_, schema) => {
  test('is a body, with paths in its errors', async () => {
    const check = await echo(schema);
    expect((await check({ tags: ['a'], extra: 1 })).received).toEqual({ tags: ['a'], size: 1 });
    expect(await check({ tags: ['a', 2] })).toMatchObject({
      status: 422,
      body: { errors: [{ in: 'body', field: 'tags.1' }] },
    });
  });

  test('is a field of a model', async () => {
    @Model()
    class Outer {
      @Field.object(schema) inner!: any;
    }
    expect((await (await echo(Outer))({ inner: {} })).body.errors[0].field).toBe('inner.tags');
  });

  test('is a query string, converted by its types, and an output allow-list', async () => {
    const { get, app } = await serve({
      routes: [
        Route.get('/', { query: schema, returns: schema }, ({ query }) => ({
          ...query,
          secret: 1,
        })),
      ],
    });
    expect((await get('/?tags=a&size=4')).body).toEqual({ tags: ['a'], size: 4 });
    expect((await get('/?tags=a&size=x')).status).toBe(400);
    expect(app.openapi().paths['/'].get.parameters).toMatchObject([
      { name: 'tags', required: true },
      { name: 'size', required: false, schema: { type: 'number' } },
    ]);
  });
});

test('an async schema is awaited', async () => {
  const check = await echo(z.object({ name: z.string().refine(async (name) => name !== 'root') }));
  expect((await check({ name: 'me' })).received).toEqual({ name: 'me' });
  expect((await check({ name: 'root' })).faults).toEqual(['name:custom']);
});

test('an async schema inside a model is a 500, and its handler is not called', async () => {
  const check = await echo({ name: Field.object(z.string().refine(async () => true)) });
  const { status, received } = await check({ name: 'me' });
  expect(status).toBe(500);
  expect(received).toBeUndefined();
});

test('a result that breaks its schema is a 500 whose log says why', async () => {
  const { get, logs } = await serve({
    routes: [
      Route.get('/', { returns: z.object({ size: z.number() }) }, (): any => ({ size: 'x' })),
    ],
  });
  expect((await get('/')).status).toBe(500);
  expect(logs[0].err.message).toContain('The result breaks its schema');
});
