export const HEADER = '// Written by "tenon client", which replaces it.';

/** This part of the client declares its imports and types. */
const TYPES = `\
import createFetchClient from 'openapi-fetch';
import type { Client, ClientOptions, FetchOptions, FetchResponse, Middleware, ParseAs } from 'openapi-fetch';
import type { components, paths } from './schema.js';

export type { components, operations, paths } from './schema.js';

/** The app's models by name, as in Schemas['Book']. */
export type Schemas = components['schemas'];

type Method = 'get' | 'post' | 'put' | 'patch' | 'delete';
type PathOf<M extends Method> = { [P in keyof paths]: paths[P] extends Record<M, object> ? P : never }[keyof paths];
type Arguments<Init> = Record<never, never> extends Init ? [init?: Init] : [init: Init];

// openapi-fetch infers the type of its second argument, so a misspelt optional field would compile.
type Call<M extends Method> = <P extends PathOf<M>, As extends ParseAs = 'json'>(
  path: P,
  ...init: Arguments<FetchOptions<paths[P][M]> & { parseAs?: As }>
) => Promise<FetchResponse<NonNullable<paths[P][M]>, { parseAs: As }, \`\${string}/\${string}\`>>;

export type Api = Omit<Client<paths>, Uppercase<Method>> & { [M in Method as Uppercase<M>]: Call<M> };
`;

/** This part of the client writes values into queries, forms and bodies. */
const SERIALIZERS = `\
function toJson(value: unknown): string {
  return JSON.stringify(value, (key, member: unknown) => {
    if (typeof member !== 'number' || Number.isFinite(member)) return member;
    throw new TypeError(\`"\${key}" is \${member}, which JSON would turn into null.\`);
  });
}

/** Whether a value survives as plain text. A form changes line breaks, and empty text can mean no value. */
function isPlain(value: unknown): boolean {
  if (typeof value === 'string') return value !== '' && !/[\\r\\n\\p{Cs}]/u.test(value);
  return typeof value === 'boolean' || Number.isFinite(value);
}

/** The fields of a query or a form. What plain text cannot say goes as JSON, under the key "name:json". */
function fieldsOf(values: object | undefined): [string, string | Blob][] {
  return Object.entries(values ?? {}).flatMap(([name, value]: [string, unknown]): [string, string | Blob][] => {
    if (value === undefined) return [];
    const items: unknown[] = Array.isArray(value) ? value : [value];
    if (items.length > 0 && items.every((item) => item instanceof Blob)) return items.map((item) => [name, item as Blob]);
    // A filter splits a lone value at its commas.
    const isAmbiguous = Array.isArray(value) && items.length < 2 && items.every((item) => typeof item === 'string' && item.includes(','));
    if (JSON_NAMES.has(name) || isAmbiguous || !items.every(isPlain)) return [[\`\${name}:json\`, toJson(value)]];
    return items.map((item) => [name, String(item)]);
  });
}

const asText = (values: object | undefined): string =>
  new URLSearchParams(fieldsOf(values) as [string, string][]).toString();

/** The bodySerializer of a call that sends a form or files. */
export function asForm(body: object | undefined): FormData {
  const form = new FormData();
  for (const [name, value] of fieldsOf(body)) form.append(name, value);
  return form;
}

function asBody(body: unknown, headers?: Headers): unknown {
  if (body instanceof FormData || body instanceof Blob || body instanceof ArrayBuffer || ArrayBuffer.isView(body)) return body;
  const isForm = headers?.get('content-type')?.startsWith('application/x-www-form-urlencoded');
  return isForm ? asText(body as object) : toJson(body);
}
`;

/** This part of the client checks and completes each request, and exports `createClient`. */
const CLIENT = `\
/** A URL drops an empty segment and resolves "." and "..", so the call would reach another route. */
function fitsPath(value: unknown): boolean {
  const [only, ...others]: unknown[] = [value].flat();
  return others.length === 0 && ['string', 'number', 'boolean', 'bigint'].includes(typeof only) && !/^\\.{0,2}$/.test(String(only));
}

/** Answers 400, without sending anything, to a call whose URL would mean something other than its arguments. */
const urlCheck: Middleware = {
  onRequest({ request, schemaPath, params: { path = {}, query = {} } }) {
    const unfit = [...schemaPath.matchAll(/\\{(\\w+)\\}/g)].map(([, name = '']) => name).find((name) => !fitsPath(path[name]));
    const filters = Object.values(query);
    const losesFilters = request.method === 'DELETE' && !schemaPath.endsWith('}') && filters.length > 0 && filters.every((value) => value === undefined);
    if (unfit === undefined && !losesFilters) return undefined;
    const detail = losesFilters
      ? 'Every value in the query of this DELETE is undefined. To delete without a filter, give no query.'
      : \`The path parameter "\${unfit}" must be one value that is not empty, "." or "..".\`;
    const problem = { type: 'about:blank', title: 'Bad Request', status: 400, code: 'INVALID_PARAMETER', detail, requestId: '' };
    return new Response(JSON.stringify(problem), { status: 400, headers: { 'content-type': 'application/problem+json' } });
  },
};

/** openapi-fetch leaves cookie parameters out. A browser ignores this header, and sends its own cookies. */
const cookies: Middleware = {
  onRequest({ request, params: { cookie = {} } }) {
    const given = Object.entries(cookie).filter(([, value]) => value !== undefined);
    const pairs = given.map(([name, value]) => \`\${name}=\${encodeURIComponent(String(value))}\`);
    if (pairs.length > 0) request.headers.set('cookie', [request.headers.get('cookie') ?? [], pairs].flat().join('; '));
    return undefined;
  },
};

export function createClient(options: ClientOptions = {}): Api {
  const client = createFetchClient<paths>({ querySerializer: asText, bodySerializer: asBody, ...options });
  client.use(urlCheck, cookies);
  return client as unknown as Api;
}
`;

/**
 * Writes the client's code. `jsonNames` are the parameters and fields whose type their text would
 * not show.
 */
export const clientSource = (jsonNames: readonly string[]): string => `${HEADER}
${TYPES}
/** These take values of more than one type, so 1 and "1" must be told apart. */
const JSON_NAMES = new Set<string>(${JSON.stringify(jsonNames)});

${SERIALIZERS}
${CLIENT}`;
