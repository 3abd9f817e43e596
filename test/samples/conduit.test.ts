import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import addFormats from 'ajv-formats';
import Ajv2020 from 'ajv/dist/2020.js';
import { parse } from 'yaml';
import { onEachDatabase } from '../support/databases.js';
import { store } from '../support/store.js';

const outside = join(process.env.INTEROP_DATA ?? '', 'realworld/openapi.yml');
const official =
  process.env.INTEROP_DATA && existsSync(outside)
    ? parse(readFileSync(outside, 'utf8'))
    : undefined;
if (!official) {
  process.stderr.write(
    "Conduit is not checked against RealWorld's own document: INTEROP_DATA does not name a folder that has it.\n",
  );
}

/** Checks replies against an OpenAPI document, and notes which of its operations have succeeded. */
function checkerOf(document: any, prefix: string) {
  const ajv = addFormats(new Ajv2020({ strict: false }));
  const paths = Object.keys(document.paths).sort(
    (a, b) => a.split('{').length - b.split('{').length,
  );
  const untried = new Set(
    paths.flatMap((path) => Object.keys(document.paths[path]).map((method) => `${method} ${path}`)),
  );
  const check = (method: string, url: string, { status, body }: any) => {
    const path = paths.find((template) =>
      new RegExp(`^${template.replace(/{\w+}/g, '[^/]+')}(\\?|$)`).test(prefix + url),
    )!;
    const { responses } = document.paths[path][method];
    // RealWorld's prose gives 403 and 404 the same body as 422, but its document lists neither.
    const listed =
      responses[status] ??
      ([403, 404].includes(status) ? (responses.default ?? responses[422]) : undefined);
    expect({ method, path, status, listed }).toMatchObject({ listed: expect.anything() });
    const { schema } =
      (listed.$ref ? document.components.responses[listed.$ref.split('/').pop()] : listed)
        .content?.['application/json'] ?? {};
    const fits = schema && ajv.compile({ ...schema, components: document.components });
    expect(fits && !fits(body) ? [path, fits.errors] : []).toEqual([]);
    if (status < 300) untried.delete(`${method} ${path}`);
  };
  return { check, untried };
}

const form = (username: string) => ({
  user: { username, email: `${username}@example.com`, password: 'password' },
});

/** Starts the sample with two users. Every reply to them is checked against the documents. */
async function startConduit(databaseUrl: string) {
  const server = await store(databaseUrl, {}, 'conduit');
  const checkers = [
    checkerOf((await server.get('/openapi.json')).body, '/api'),
    ...(official ? [checkerOf(official, '')] : []),
  ];
  const as = (token?: string) => async (request: string, body?: object) => {
    const [method, url] = request.split(' ');
    const headers = {
      'content-type': 'application/json',
      ...(token && { authorization: `Token ${token}` }),
    };
    const reply = await server.send(`/api${url}`, {
      method,
      headers,
      body: JSON.stringify(body),
    });
    for (const { check } of checkers) check(method.toLowerCase(), url, reply);
    return { status: reply.status, ...reply.body };
  };
  const visitor = as();
  const register = async (name: string) =>
    as((await visitor('POST /users', form(name))).user.token);
  const writer = await register('writer');
  const reader = await register('reader');

  const untried = () => checkers.flatMap((checker) => [...checker.untried]);
  return { as, visitor, writer, reader, untried };
}

const draft = { title: 'Feed', description: 'd', body: 'b' };

// Each test tries every operation of one of these groups, and the groups leave none out.
const isAboutAccounts = (operation: string) => /\/users?(\/|$)/.test(operation);
const isAboutComments = (operation: string) => operation.includes('/comments');
const isAboutArticles = (operation: string) =>
  !isAboutAccounts(operation) && !isAboutComments(operation);

onEachDatabase(({ freshUrl }) => {
  test('users register, sign in and change their accounts', async () => {
    const { as, visitor, writer, reader, untried } = await startConduit(await freshUrl());
    expect(
      await visitor('POST /users', { user: { ...form('writer').user, username: 'other' } }),
    ).toEqual({ status: 422, errors: { body: ['email is already taken'] } });
    expect((await visitor('POST /users', { user: {} })).errors.body).toHaveLength(3);
    expect(
      (await writer('PUT /user', { user: { bio: 'hello', password: 'changed', id: 2 } })).user,
    ).toEqual({
      username: 'writer',
      email: 'writer@example.com',
      bio: 'hello',
      image: '',
      token: expect.any(String),
    });
    expect((await visitor('POST /users/login', form('writer'))).status).toBe(401);
    expect(
      (
        await visitor('POST /users/login', {
          user: { ...form('writer').user, password: 'changed' },
        })
      ).status,
    ).toBe(200);
    expect((await reader('GET /user')).user.username).toBe('reader');
    expect((await visitor('GET /user')).status).toBe(401);
    expect((await as('bad')('GET /articles')).status).toBe(401);

    expect(untried().filter(isAboutAccounts)).toEqual([]);
  });

  test('articles are written, listed, favourited and deleted, and only their author can change them', async () => {
    const { visitor, writer, reader, untried } = await startConduit(await freshUrl());
    const { article } = await writer('POST /articles', {
      article: { ...draft, tagList: ['wood', 'glue', 'wood'] },
    });
    await reader('POST /articles', { article: { ...draft, tagList: ['wood'] } });
    const path = `/articles/${article.slug}`;
    expect(article.tagList).toEqual(['glue', 'wood']);
    expect((await visitor('GET /tags')).tags).toEqual(['wood', 'glue']);
    expect((await reader('GET /articles/feed')).articlesCount).toBe(0);
    expect((await reader('POST /profiles/writer/follow')).profile.following).toBe(true);
    expect((await visitor('GET /profiles/writer')).profile.following).toBe(false);
    await reader(`POST ${path}/favorite`);
    expect((await reader(`POST ${path}/favorite`)).article).toMatchObject({
      favorited: true,
      favoritesCount: 1,
      author: { following: true },
    });
    expect((await writer(`GET ${path}`)).article).toMatchObject({
      favorited: false,
      favoritesCount: 1,
      body: 'b',
      updatedAt: article.updatedAt,
    });
    for (const query of [
      '/feed',
      '?tag=glue',
      '?author=writer',
      '?favorited=reader',
      '?limit=1&offset=1',
    ]) {
      const { articles, articlesCount } = await reader(`GET /articles${query}`);
      expect({
        query,
        articles: articles.map(({ slug, body }: any) => ({ slug, body })),
        articlesCount,
      }).toEqual({
        query,
        articles: [{ slug: article.slug, body: undefined }],
        articlesCount: query.includes('limit') ? 2 : 1,
      });
    }
    expect((await visitor('GET /articles?limit=x')).status).toBe(422);

    expect((await reader(`PUT ${path}`, { article: { title: 'x' } })).status).toBe(403);
    expect((await reader(`DELETE ${path}`)).status).toBe(403);
    expect((await visitor(`DELETE ${path}`)).status).toBe(401);
    expect((await writer(`PUT ${path}`, { article: { body: 'new' } })).article).toMatchObject({
      title: 'Feed',
      body: 'new',
      tagList: ['glue', 'wood'],
    });
    expect((await reader(`DELETE ${path}/favorite`)).article.favoritesCount).toBe(0);
    expect((await reader('DELETE /profiles/writer/follow')).profile.following).toBe(false);
    expect((await writer(`DELETE ${path}`)).status).toBe(204);
    expect((await visitor(`GET ${path}`)).status).toBe(404);
    expect((await visitor('GET /profiles/nobody')).status).toBe(404);
    expect(untried().filter(isAboutArticles)).toEqual([]);
  });

  test('a comment is listed with its article, and only its author can delete it', async () => {
    const { visitor, writer, reader, untried } = await startConduit(await freshUrl());
    const { article } = await writer('POST /articles', { article: draft });
    const path = `/articles/${article.slug}`;
    const { comment } = await reader(`POST ${path}/comments`, { comment: { body: 'nice' } });
    expect((await visitor(`GET ${path}/comments`)).comments).toEqual([comment]);
    expect((await writer(`DELETE ${path}/comments/${comment.id}`)).status).toBe(403);
    expect((await reader(`DELETE ${path}/comments/${comment.id}`)).status).toBe(204);
    expect(untried().filter(isAboutComments)).toEqual([]);
  });
});
