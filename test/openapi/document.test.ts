import { Validator } from '@seriousme/openapi-schema-validator';
import addFormats from 'ajv-formats';
import Ajv2020 from 'ajv/dist/2020.js';
import { Body, Cookie, Field, Header, Model, Param, Resource, Route } from 'tenonjs';
import { z } from 'zod';
import { bootError, inMemory, serve, start } from '../support/apps.js';

@Model({ table: 'users', timestamps: true, description: 'A person.' })
class User {
  @Field.id() id!: number;
  @Field.email({ example: 'a@example.com' }) email!: string;
  @Field.string({ writeOnly: true }) password!: string;
  @Field.string({ nullable: true, optional: true }) note?: string | null;
  @Field.enum(['a', 'b'], { nullable: true, default: null }) tier!: string | null;
  @Field.decimal({ default: '0' }) credit!: string;
}

const Tree: z.ZodType = z.object({
  get children() {
    return z.array(Tree);
  },
});

@Resource('/users', { model: User, crud: true, description: 'People.' })
class UserResource {
  @Route.get('/wrapped/:id', { returns: User, envelope: true, errors: { 404: 'Nobody' } })
  lastSeen(
    @Param('id') _id: number,
    @Header('x-zone') _zone: string,
    @Cookie('theme') _theme: string,
  ) {}
  @Route.post('/tree', {
    name: 'plant',
    summary: 'Plant it',
    tags: ['Garden'],
    deprecated: true,
    openapi: { 'x-cost': 3, responses: { 413: null } },
  })
  tree(@Body(Tree) _tree: unknown) {}
  @Route.get('/secret', { hidden: true })
  secret() {}
}

const options = { components: [UserResource], database: inMemory };
const ref = (name: string) => ({ $ref: `#/components/schemas/${name}` });
const documentOf = async (more = {}): Promise<any> =>
  (await start({ ...options, ...more })).openapi();
const schemaOf = (holder: any) => holder.content['application/json'].schema;

describe('the OpenAPI document', () => {
  test.each([{}, { envelope: true, prefix: '/api' }])(
    'passes an independent validator with %j',
    async (more) => {
      const validator = new Validator();
      expect(await validator.validate(await documentOf(more))).toEqual({ valid: true });
      expect(validator.version).toBe('3.1');
      expect(() => validator.resolveRefs()).not.toThrow();
    },
  );

  test('describes what the routes really answer', async () => {
    const { post, get } = await serve(options);
    const document = (await get('/openapi.json')).body;
    const ajv = addFormats(new Ajv2020({ strict: false })).addFormat('decimal', true);
    const replies = [
      ['/users', 'post', await post('/users', { email: 'a@example.com', password: 'p' })],
      ['/users', 'post', await post('/users', {})],
      ['/users', 'get', await get('/users?count=false')],
      ['/users/{id}', 'get', await get('/users/9')],
    ] as const;
    for (const [path, method, { status, headers, body }] of replies) {
      const { schema } =
        document.paths[path][method].responses[status].content[
          headers['content-type'].split(';')[0]
        ];
      const fits = ajv.compile({ ...schema, components: document.components });
      expect(fits(body)).toBe(true);
      expect(fits({})).toBe(false);
    }
  });

  test('derives create, replace, patch and output schemas from the one model', async () => {
    const { User, UserCreate, UserReplace, UserPatch } = (await documentOf()).components.schemas;
    expect(Object.keys(User.properties)).toEqual([
      'id',
      'email',
      'note',
      'tier',
      'credit',
      'createdAt',
      'updatedAt',
    ]);
    expect(User).toMatchObject({
      description: 'A person.',
      properties: { email: { examples: ['a@example.com'] } },
    });
    expect(Object.keys(UserCreate.properties)).toEqual([
      'email',
      'password',
      'note',
      'tier',
      'credit',
    ]);
    expect(UserCreate.required).toEqual(['email', 'password']);
    expect(UserReplace.required).toEqual(['email']);
    expect(UserPatch.required).toBeUndefined();
  });

  test('a paged or enveloped model is a named component with typed items', async () => {
    const { paths, components } = await documentOf();
    expect(schemaOf(paths['/users'].get.responses[200])).toEqual(ref('UserPage'));
    expect(components.schemas.UserPage.properties.data.items).toEqual(ref('User'));
    expect(schemaOf(paths['/users/wrapped/{id}'].get.responses[200])).toEqual(ref('UserEnvelope'));
    expect(components.schemas.UserEnvelope.properties.data).toEqual(ref('User'));
  });

  test('a nullable field is a type union', async () => {
    const document = await documentOf();
    expect(document.components.schemas.User.properties).toMatchObject({
      note: { type: ['string', 'null'] },
      tier: { enum: ['a', 'b', null] },
    });
    expect(JSON.stringify(document)).not.toContain('nullable');
  });

  test('has parameters, errors, tags, summaries, stable ids and overrides', async () => {
    const { paths, tags, servers } = await documentOf({
      openapi: { extend: { servers: [{ url: '/' }] } },
    });
    expect(paths['/users/wrapped/{id}'].get).toMatchObject({
      operationId: 'user.lastSeen',
      summary: 'Last seen',
      tags: ['User'],
      parameters: [
        { name: 'id', in: 'path', required: true },
        { name: 'x-zone', in: 'header', required: false },
        { name: 'theme', in: 'cookie' },
      ],
      responses: { 404: { description: 'Nobody' } },
    });
    expect(paths['/users/tree'].post).toMatchObject({
      operationId: 'plant',
      summary: 'Plant it',
      tags: ['Garden'],
      deprecated: true,
      'x-cost': 3,
    });
    expect(Object.keys(paths['/users/tree'].post.responses)).toEqual([
      '200',
      '400',
      '415',
      '422',
      'default',
    ]);
    expect(tags[0]).toEqual({ name: 'User', description: 'People.' });
    expect(servers).toEqual([{ url: '/' }]);
    expect(paths['/users/secret']).toBeUndefined();
  });

  test('two classes with one name are a boot error, until one is renamed', async () => {
    const namesake = (name?: string) => {
      @Model({ name })
      class User {
        @Field.string() nick!: string;
      }
      return { ...options, routes: [Route.get('/other', { returns: User }, () => 1)] };
    };
    expect((await bootError(namesake())).message).toMatch(
      /Two classes are named User:\n.*POST \/users\n.*GET \/other\n.*@Model\({ name/,
    );
    expect((await start(namesake('Guest'))).openapi().components.schemas).toHaveProperty('Guest');
  });

  test('can be moved or switched off', async () => {
    const moved = await serve({ openapi: { path: '/spec', docs: '/manual' } });
    expect((await moved.get('/manual')).text).toContain('data-url="/spec"');
    expect((await moved.get('/manual/assets/..%2Fpackage.json')).status).toBe(404);
    const off = await serve({ openapi: { path: false } });
    expect((await off.get('/openapi.json')).status).toBe(404);
    expect((await off.get('/docs')).status).toBe(404);
  });
});

test('an error status can have a body of its own, beside that of a thrown error', async () => {
  @Model()
  class Clash {
    @Field.integer() rival!: number;
  }
  const app = await start({
    routes: [Route.get('/', { errors: { 409: { schema: Clash } } }, () => 'x')],
  });
  expect((app.openapi().paths['/'].get.responses as any)[409]).toEqual({
    description: 'Conflict',
    content: {
      'application/json': { schema: { $ref: '#/components/schemas/Clash' } },
      'application/problem+json': { schema: { $ref: '#/components/schemas/Problem' } },
    },
  });
});

describe('the content of a response', () => {
  const contentOf = async (routeOptions: object, status = 200) => {
    const document = await documentOf({ routes: [Route.get('/it', routeOptions, () => 1)] });
    return document.paths['/it'].get.responses[status].content;
  };

  test.each([
    [
      'a stream',
      { produces: 'application/x-ndjson', returns: [User] },
      'application/x-ndjson',
      { schema: ref('User') },
    ],
    [
      'a JSON list',
      { produces: 'application/json', returns: [User] },
      'application/json',
      { schema: { type: 'array', items: ref('User') } },
    ],
    ['a file', { produces: 'text/csv' }, 'text/csv', {}],
    [
      'an enum of strings',
      { returns: Field.enum(['a']) },
      'text/plain',
      { schema: { type: 'string', enum: ['a'] } },
    ],
  ])('describes %s', async (_, routeOptions, type, description) => {
    expect(await contentOf(routeOptions)).toEqual({ [type]: description });
  });

  test("of an enveloped error is the reply's envelope or a thrown error's", async () => {
    const content = await contentOf({ envelope: true, errors: { 409: { schema: User } } }, 409);
    expect(content['application/json'].schema.anyOf).toMatchObject([
      { properties: { data: ref('User') } },
      ref('ErrorEnvelope'),
    ]);
  });

  test('keeps its reference when an override adds to it', async () => {
    const schema = { description: 'The owner.' };
    const openapi = { responses: { 200: { content: { 'application/json': { schema } } } } };
    expect(await contentOf({ returns: User, openapi })).toEqual({
      'application/json': { schema: { allOf: [ref('User')], description: 'The owner.' } },
    });
  });
});
