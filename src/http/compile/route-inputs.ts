import { namesClass } from '../../container/index.js';
import { suggest, type InputSource, type ProblemList, type Site } from '../../core/index.js';
import type { Input, InputMarker } from '../../invoke/index.js';
import {
  hidesItsKeys,
  inputKey,
  KIND_OF_TYPE,
  schemaFields,
  withOptions,
  type FieldSpec,
  type InputView,
  type Models,
  type Reader,
} from '../../model/index.js';
import type { Exchange } from '../context/exchange.js';
import { readSuffixes } from '../context/key-suffixes.js';
import type { HttpMethod } from '../declare/options.js';
import type { PathTemplate } from '../declare/path-template.js';
import { QueryGrammar } from '../declare/query-grammar.js';
import { DEFAULT_LIMITS } from '../server/settings.js';
import type { RouteInput } from './route-description.js';

type Values = Readonly<Record<string, unknown>>;

const DECORATORS = {
  path: '@Param',
  query: '@Query',
  header: '@Header',
  cookie: '@Cookie',
  body: '@Body',
};

const SOURCES: Record<Exclude<InputSource, 'body' | 'query'>, (exchange: Exchange) => Values> = {
  path: (exchange) => exchange.params,
  header: (exchange) => exchange.headers,
  cookie: (exchange) => exchange.cookies,
};

type DeclaredInput = InputMarker & { site: Site; type?: unknown };

/** The view of a model that a body has under each method. Any other input has the `create` view. */
const BODY_VIEWS: Partial<Record<HttpMethod, InputView>> = { PUT: 'replace', PATCH: 'patch' };

/** Writes the arguments that a decorator would need, for the advice in a boot error. */
function exampleArguments(name: string | undefined, type: unknown): string {
  if (name === undefined) return type === Array ? '[Model]' : 'Model';
  const field = type === Array ? 'Field.array(Field.string())' : 'Field.string({ optional: true })';
  return `'${name}', ${field}`;
}

/** Decides what each input of one route is, and how it is taken from a request. */
export class RouteInputs {
  readonly #queryNames = new Set<string>();
  /**
   * Unlike `#queryNames`, this has a Standard Schema's keys too. It is complete by the first
   * request.
   */
  readonly #queryKeys = { names: new Set<string>(), isOpen: false };

  constructor(
    private readonly method: HttpMethod,
    private readonly template: PathTemplate,
    private readonly models: Models,
    private readonly problems: ProblemList,
  ) {}

  describe(marker: DeclaredInput): RouteInput {
    const { source, name, site } = marker;
    if (marker.shape instanceof QueryGrammar) {
      const grammar = marker.shape.compile({
        site,
        models: this.models,
        problems: this.problems,
        taken: this.#queryNames,
      });
      return { source, name, spec: { kind: 'json', options: {} }, view: 'create', grammar };
    }
    const spec = this.#spec(marker);
    const refuse = (predicate: string, fix: string): void => {
      this.problems.at(site, 'TENON_INVALID_PARAMETER', predicate, fix);
    };
    if (source === 'body' && ['GET', 'HEAD', 'TRACE'].includes(this.method)) {
      refuse(
        `is the body, which a ${this.method} request does not have.`,
        'Take it with @Query(), or change the method.',
      );
    }
    if (
      source !== 'body' &&
      name === undefined &&
      !['object', 'schema', 'json'].includes(spec.kind)
    ) {
      refuse(
        `takes every ${source} value, but is not a model.`,
        `Name one, as in ${DECORATORS[source]}('name').`,
      );
    }
    const pathNames = this.template.parameters.map((parameter) => parameter.name);
    for (const key of source === 'path' ? this.namesOf({ name, spec }) : []) {
      if (pathNames.includes(key)) continue;
      refuse(
        `asks for "${key}", which ${this.template.text} does not have.`,
        suggest(key, pathNames),
      );
    }
    const view = source === 'body' ? BODY_VIEWS[this.method] : undefined;
    return { source, name, spec, view: view ?? 'create' };
  }

  /** Lists the names that an input reads: its own name, or the names of its model's fields. */
  namesOf({ name, spec }: Pick<RouteInput, 'name' | 'spec'>): string[] {
    if (name !== undefined) return [name];
    if (spec.kind !== 'object') return [];
    return this.models
      .describe(spec.target())
      .properties.flatMap((property) => inputKey(property, 'create') ?? []);
  }

  compile(input: RouteInput): Input<Exchange> {
    const { source, name, spec, view } = input;
    if (source === 'body') return this.#compileBody(input);
    if (source === 'query') this.#addQueryKeys(input);
    const read = input.grammar?.read ?? this.models.readers.input(spec, { view, text: true });
    const pick = this.#picker(source, input);
    if (source !== 'query') return { source, key: name, pick, read };
    const readQuery: Reader = (exchange, run) => {
      const value = pick(exchange as Exchange);
      run.quotedTexts = (exchange as Exchange).quotedTexts;
      return read(value, run);
    };
    return { source, key: name, pick: (exchange) => exchange, read: readQuery };
  }

  #compileBody({ source, spec, view }: RouteInput): Input<Exchange> {
    const readJson = this.models.readers.input(spec, { view, text: false });
    let readForm: Reader | undefined;
    const read: Reader = (picked, run) => {
      const { body, isForm, jsonText, quotedTexts } = picked as Exchange;
      run.jsonText = jsonText;
      run.quotedTexts = quotedTexts;
      run.isForm = isForm;
      if (!isForm) return readJson(body, run);
      readForm ??= this.models.readers.input(spec, { view, text: true });
      return readForm(body, run);
    };
    return { source, key: undefined, pick: (exchange) => exchange, read };
  }

  #addQueryKeys(input: RouteInput): void {
    const { name, spec, grammar } = input;
    const names = this.namesOf(input);
    for (const key of names) this.#queryNames.add(key);
    const isSchema = name === undefined && spec.kind === 'schema';
    const keys = isSchema ? schemaFields(spec.schema).map(({ key }) => key) : names;
    for (const key of keys) this.#queryKeys.names.add(key);
    if (grammar ?? (isSchema && hidesItsKeys(spec.schema))) this.#queryKeys.isOpen = true;
  }

  #picker(
    source: Exclude<InputSource, 'body'>,
    input: RouteInput,
  ): (exchange: Exchange) => unknown {
    const { name, spec } = input;
    const all =
      source === 'query'
        ? (exchange: Exchange): Values =>
            readSuffixes(exchange, exchange.query, this.#queryKeys, source, DEFAULT_LIMITS.depth)
        : SOURCES[source];
    if (name === undefined) {
      if (source !== 'header' || spec.kind !== 'object') return all;
      const names = this.namesOf(input);
      return ({ headers }) =>
        Object.fromEntries(names.map((key) => [key, headers[key.toLowerCase()]]));
    }
    if (source === 'path') {
      const isRest = this.template.parameters.some(
        (parameter) => parameter.name === name && parameter.isRest,
      );
      // The router lets "/users//posts" match, with an empty parameter.
      return ({ params }) => (params[name] === '' && !isRest ? undefined : params[name]);
    }
    const key = source === 'header' ? name.toLowerCase() : name;
    const pick = (exchange: Exchange): unknown => {
      const values = all(exchange);
      return Object.hasOwn(values, key) ? values[key] : undefined;
    };
    if (source !== 'header' || spec.kind !== 'array') return pick;
    // Repeated headers arrive joined by commas (RFC 9110, section 5.3).
    return (exchange) =>
      (pick(exchange) as string | undefined)
        ?.toString()
        .split(',')
        .map((item) => item.trim());
  }

  #spec({ source, name, site, type, ...marker }: DeclaredInput): FieldSpec {
    if ('shape' in marker) return this.models.field(marker.shape, site);
    const inPath = this.template.parameters.find(
      (parameter) => source === 'path' && parameter.name === name,
    );
    const kind = KIND_OF_TYPE.get(type);
    if (inPath?.spec) {
      const isNumeric = inPath.spec.kind === 'integer' || inPath.spec.kind === 'number';
      const pathKind = isNumeric ? 'number' : 'string';
      if (kind === undefined || kind === pathKind) return inPath.spec;
      const predicate = `is a ${kind}, but the path makes "${inPath.name}" a ${pathKind}.`;
      this.problems.at(
        site,
        'TENON_INVALID_PARAMETER',
        predicate,
        "Change the parameter's type, or the path's.",
      );
    }
    if (kind ?? namesClass(type)) {
      const spec = this.models.field(type, site);
      return source === 'body' || source === 'path' || name === undefined
        ? spec
        : withOptions(spec, { optional: true });
    }
    // A function route's path parameters have no emitted type, and need none.
    if (inPath && site.class === undefined) return { kind: 'string', options: {} };
    const example = exampleArguments(name, type);
    this.problems.at(
      site,
      'TENON_INVALID_PARAMETER',
      'has no type at run time. Arrays, interfaces and unions have none, and some compilers emit none at all.',
      `Give its shape, as in ${DECORATORS[source]}(${example}). Field.json() accepts anything.`,
    );
    return { kind: 'json', options: {} };
  }
}
