import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';
import type { SchemaComponents } from './schema-components.js';
import { jsonSchemaOf } from './standard-schema.js';

const DEFINITION_PREFIX = '#/$defs/';

/** Makes `POSTTree` of `POST /tree`. */
const nameAfter = (usage: string): string =>
  usage.replace(/\W+(\w?)/g, (_, initial: string) => initial.toUpperCase());

/**
 * Puts a Standard Schema into an OpenAPI document. The schema's references point into its own root,
 * which means nothing in the document, so each named part becomes a component. So does the root, if
 * something refers to it.
 */
export class StandardComponents {
  readonly #root: JsonSchema;
  readonly #definitions: Readonly<Record<string, JsonSchema>>;

  constructor(
    private readonly components: SchemaComponents,
    private readonly schema: StandardSchemaV1,
    private readonly direction: 'input' | 'output',
    private readonly usedBy: string,
  ) {
    const { $defs = {}, ...root } = jsonSchemaOf(schema, direction);
    this.#root = root;
    this.#definitions = $defs as Record<string, JsonSchema>;
  }

  /**
   * Returns what to write where the schema is used, which is a reference if the schema contains
   * itself.
   */
  whole(): JsonSchema {
    const isReferredTo = JSON.stringify([this.#root, this.#definitions]).includes('"$ref":"#"');
    return isReferredTo ? this.#refer('#') : (this.#rewrite(this.#root) as JsonSchema);
  }

  /** Returns the schema itself, and never a reference to it. */
  inline(): JsonSchema {
    const { $ref } = this.#root;
    return this.#rewrite(
      typeof $ref === 'string' ? this.#targetOf($ref) : this.#root,
    ) as JsonSchema;
  }

  #targetOf(reference: string): JsonSchema {
    if (reference === '#') return this.#root;
    const name = reference
      .slice(DEFINITION_PREFIX.length)
      .replaceAll('~1', '/')
      .replaceAll('~0', '~');
    return this.#definitions[name] ?? {};
  }

  #refer(reference: string): JsonSchema {
    const { schema, direction, usedBy } = this;
    const target = this.#targetOf(reference);
    // zod calls a part that has no name of its own __schema0.
    const named = /^#\/\$defs\/([A-Za-z].*)/.exec(reference)?.[1];
    const name = named ?? (typeof target.title === 'string' ? target.title : nameAfter(usedBy));
    const component = {
      usedBy,
      name: () => name,
      build: () => this.#rewrite(target) as JsonSchema,
    };
    // A named part that several schemas share is one component, unless it differs or refers to
    // others.
    const text = JSON.stringify(target);
    return named !== undefined && !text.includes('"$ref"')
      ? this.components.refer(named, text, component)
      : this.components.refer(schema, `${direction} ${reference}`, component);
  }

  #rewrite(json: unknown): unknown {
    if (Array.isArray(json)) return json.map((item) => this.#rewrite(item));
    if (!isRecord(json)) return json;
    const { $ref } = json;
    const isLocal = typeof $ref === 'string' && $ref.startsWith('#');
    const entries = Object.entries(json)
      .filter(([key]) => !(isLocal && key === '$ref'))
      .map(([key, member]) => [key, this.#rewrite(member)] as const);
    if (!isLocal) return Object.fromEntries(entries);
    const reference = this.#refer($ref);
    return entries.length === 0
      ? reference
      : { allOf: [reference], ...Object.fromEntries(entries) };
  }
}
