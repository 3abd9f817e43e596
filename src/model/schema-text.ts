import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';
import type { FieldSpec } from './field-spec.js';
import { fromText } from './from-text.js';
import { jsonSchemaOf } from './standard-schema.js';

/** A schema that contains itself, such as `z.json()`, is followed no further than this. */
const MAX_SCHEMA_DEPTH = 8;
const ANYTHING: FieldSpec = { kind: 'json', options: {} };

/**
 * Converts text for a schema. `quotedTexts` came as JSON strings, so they stay text where text is
 * allowed.
 */
export type SchemaConversion = (value: unknown, quotedTexts?: ReadonlySet<string>) => unknown;

/** The alternatives that a JSON Schema allows besides null, with its references followed. */
function alternativesOf(json: JsonSchema, root: JsonSchema, depth: number): JsonSchema[] {
  if (depth > MAX_SCHEMA_DEPTH) return [{}];
  const name = /^#\/\$defs\/(.+)/.exec(String(json.$ref))?.[1];
  const members =
    name === undefined
      ? ((json.anyOf ?? json.oneOf) as JsonSchema[] | undefined)
      : [{ ...(root.$defs as Record<string, JsonSchema> | undefined)?.[name] }];
  if (members) return members.flatMap((member) => alternativesOf(member, root, depth + 1));
  return [json.type].flat().flatMap((type) => (type === 'null' ? [] : { ...json, type }));
}

/** Returns the field that is closest to one alternative. It says nothing of a list's items. */
function specOf(json: JsonSchema): FieldSpec {
  const options = {};
  const kind = json.type;
  const values = ('const' in json ? [json.const] : json.enum) as (string | number)[] | undefined;
  if (kind === 'integer' || kind === 'number' || kind === 'boolean') return { kind, options };
  if (values) return { kind: 'enum', values, options };
  if (kind === 'object') return { kind: 'map', item: ANYTHING, options };
  if (kind === 'array') return { kind, item: ANYTHING, options };
  return kind === 'string' ? { kind, options } : ANYTHING;
}

/**
 * Whether a value is already of the alternative's kind. A list never is, because its items may
 * still be text.
 */
function isOfKind(json: JsonSchema, spec: FieldSpec, value: unknown): boolean {
  if (spec.kind === 'enum') return spec.values.includes(value as string);
  if (spec.kind === 'map') return isRecord(value);
  // No text of a format, such as a UUID, is also a number.
  if (spec.kind === 'json' || spec.kind === 'string') {
    return typeof value === 'string' && !json.format;
  }
  return typeof value === (spec.kind === 'integer' ? 'number' : spec.kind);
}

/**
 * Whether a plain union, such as `z.union([z.number(), z.string()])`, begins with a type that text
 * converts to. That type then wins over text.
 */
const convertsFirst = ({ type }: JsonSchema): boolean =>
  Array.isArray(type) && ['integer', 'number', 'boolean'].includes(type[0] as string);

/**
 * Compiles a conversion that keeps a value that the schema already accepts, and otherwise uses the
 * first alternative that can convert it.
 */
function conversionOf(
  schemas: readonly JsonSchema[],
  root: JsonSchema,
  depth = 0,
): SchemaConversion {
  const alternatives = schemas
    .flatMap((json) => alternativesOf(json, root, depth))
    .map((json) => ({ json, spec: specOf(json) }));
  const conversions = alternatives.map(({ json, spec }): SchemaConversion => {
    if (spec.kind !== 'array') return fromText(spec);
    const convertItem = conversionOf(
      [{ ...(json.items as JsonSchema | undefined) }],
      root,
      depth + 1,
    );
    return (value, quotedTexts) =>
      value === undefined || value === null
        ? value
        : [value].flat().map((item) => convertItem(item, quotedTexts));
  });
  const first = schemas.every(convertsFirst) ? conversions[0] : undefined;
  return (value, quotedTexts) => {
    if (alternatives.some(({ json, spec }) => isOfKind(json, spec, value))) {
      return first && !quotedTexts?.has(value as string) ? first(value) : value;
    }
    const converted = conversions.map((convert) => convert(value, quotedTexts));
    // A lone value of a format stays one where a list is allowed too.
    const isText = alternatives.some(({ spec }) => spec.kind === typeof value);
    return (
      converted.find((candidate) => candidate !== value && !(isText && Array.isArray(candidate))) ??
      value
    );
  };
}

function propertiesOf(root: JsonSchema): { key: string; json: JsonSchema }[] {
  return alternativesOf(root, root, 0).flatMap(({ properties = {} }) =>
    Object.entries(properties as Record<string, JsonSchema>).map(([key, json]) => ({ key, json })),
  );
}

/** The properties of an object schema, as near to Tenon's fields as its JSON Schema tells. */
export function schemaFields(schema: StandardSchemaV1): { key: string; spec: FieldSpec }[] {
  const root = jsonSchemaOf(schema, 'input');
  return propertiesOf(root).map(({ key, json }) => {
    const alternatives = alternativesOf(json, root, 0);
    return { key, spec: alternatives.length > 1 ? ANYTHING : specOf(alternatives[0] ?? {}) };
  });
}

/** Whether the schema has no JSON Schema to tell its keys by. */
export const hidesItsKeys = (schema: StandardSchemaV1): boolean =>
  Object.keys(jsonSchemaOf(schema, 'input')).length === 0;

/** Converts text by the types that the schema's JSON Schema declares. */
export function schemaFromText(schema: StandardSchemaV1): SchemaConversion {
  const root = jsonSchemaOf(schema, 'input');
  const convertWhole = conversionOf([root], root);
  const properties = propertiesOf(root);
  // The members of a union of objects may each have the key.
  const schemasOf = (name: string): JsonSchema[] =>
    properties.filter(({ key }) => key === name).map(({ json }) => json);
  const conversions = new Map(
    properties.map(({ key }) => [key, conversionOf(schemasOf(key), root)]),
  );
  return (value, quotedTexts) => {
    if (!isRecord(value) || conversions.size === 0) return convertWhole(value, quotedTexts);
    return Object.fromEntries(
      Object.entries(value).map(([key, text]) => [
        key,
        conversions.get(key)?.(text, quotedTexts) ?? text,
      ]),
    );
  };
}
