import { suggest, TenonError } from '../../core/index.js';
import type { FieldSpec } from '../../model/index.js';
import type { UrlParams } from '../context/request-context.js';

const TYPES = {
  str: 'string',
  int: 'integer',
  float: 'number',
  decimal: 'decimal',
  uuid: 'uuid',
  path: 'string',
} as const;

export interface PathParameter {
  readonly name: string;
  /** The field that a type in the path implies, as in `{id:int}`. */
  readonly spec: FieldSpec | undefined;
  /** Whether the parameter takes the rest of the path, slashes included. */
  readonly isRest: boolean;
}

/** A route's path, parsed. */
export interface PathTemplate {
  readonly parts: readonly (string | PathParameter)[];
  readonly parameters: readonly PathParameter[];
  /** The path with its parameters written as `{id}`, as OpenAPI writes them. */
  readonly text: string;
  /** The path in find-my-way's syntax. */
  readonly pattern: string;
  /**
   * The path without its parameters' names. Two paths with the same outline match the same
   * requests.
   */
  readonly outline: string;
}

// A colon starts a parameter only after a separator, so that "/books:search" stays literal.
const PARAMETER =
  /\{([A-Za-z_]\w*)(?::(\w+))?\}|(?<=[/.-]):([A-Za-z_]\w*)|(?<=\/)\*([A-Za-z_]\w*)/g;

export function joinPaths(...paths: string[]): string {
  const segments = paths.flatMap((path) => path.split('/')).filter(Boolean);
  return `/${segments.join('/')}`;
}

function findFault(parts: PathTemplate['parts']): string | undefined {
  const names = parts.flatMap((part) => (typeof part === 'string' ? [] : part.name));
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated) return `names "${repeated}" twice`;
  for (const [index, part] of parts.entries()) {
    if (typeof part === 'string') {
      const reserved = /[{}()*?#%\s]/.exec(part)?.[0];
      if (reserved) return `has "${reserved}" outside a parameter`;
      continue;
    }
    // Text and parameters alternate, so a parameter always has text, perhaps empty, on both sides.
    const before = parts[index - 1] as string;
    const after = parts[index + 1] as string;
    if (part.isRest && (after !== '' || !before.endsWith('/'))) {
      return `has "${part.name}" take the rest of the path, but not as its last segment`;
    }
    const endsPath = after === '' && index + 2 === parts.length;
    if (!endsPath && !/^[/.-]/.test(after)) {
      return `has something other than "/", "." or "-" after "${part.name}"`;
    }
  }
  return undefined;
}

/** Parses a joined path. If the path is invalid, returns a string that says what is wrong. */
export function parsePath(path: string): PathTemplate | string {
  const parts: (string | PathParameter)[] = [];
  let end = 0;
  for (const match of path.matchAll(PARAMETER)) {
    const [whole, braced, type, plain, rest] = match;
    if (type !== undefined && !Object.hasOwn(TYPES, type)) {
      // The caller adds the full stop.
      const suggestion = suggest(type, Object.keys(TYPES)).slice(0, -1);
      return `has the unknown type "${type}". ${suggestion}`;
    }
    const kind = type === undefined ? undefined : TYPES[type as keyof typeof TYPES];
    const options = kind === 'decimal' ? { scale: 18 } : {};
    parts.push(path.slice(end, match.index), {
      name: braced ?? plain ?? rest ?? '',
      spec: kind && { kind, options },
      isRest: rest !== undefined || type === 'path',
    });
    end = match.index + whole.length;
  }
  parts.push(path.slice(end));
  const render = (
    parameter: (part: PathParameter) => string,
    literal = (text: string) => text,
  ): string =>
    parts.map((part) => (typeof part === 'string' ? literal(part) : parameter(part))).join('');
  return (
    findFault(parts) ?? {
      parts,
      parameters: parts.filter((part) => typeof part !== 'string'),
      text: render(({ name }) => `{${name}}`),
      pattern: render(
        ({ name, isRest }) => (isRest ? '*' : `:${name}`),
        (text) => text.replaceAll(':', '::'),
      ),
      outline: render(({ isRest }) => (isRest ? '{*}' : '{}')),
    }
  );
}

const toText = (value: unknown): string =>
  value instanceof Date ? value.toISOString() : String(value);

/** Fills in a template. Values that are not path parameters become the query string. */
export function buildUrl({ parts, parameters, text }: PathTemplate, params: UrlParams): string {
  const path = parts.map((part) => {
    if (typeof part === 'string') return encodeURI(part);
    const value = toText(params[part.name] ?? '');
    const segments = part.isRest ? value.split('/') : [value];
    // Clients resolve "." and ".." however they are escaped, which would name another route.
    if ((value === '' && !part.isRest) || segments.some((segment) => /^\.\.?$/.test(segment))) {
      const message = `${text} needs a value for "${part.name}" that is not empty, "." or "..".`;
      throw new TenonError('TENON_INVALID_URL', message, 'Pass one to urlFor().');
    }
    return segments.map((segment) => encodeURIComponent(segment.toWellFormed())).join('/');
  });
  let query: URLSearchParams | undefined;
  for (const [key, value] of Object.entries(params)) {
    if (value === undefined || value === null || parameters.some(({ name }) => name === key)) {
      continue;
    }
    for (const item of [value].flat()) {
      query ??= new URLSearchParams();
      query.append(key, toText(item));
    }
  }
  return path.join('').replace(/^\/+/, '/') + (query ? `?${query.toString()}` : '');
}
