import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';
import { withOptions, type FieldSpec } from './field-spec.js';
import { fromText } from './from-text.js';
import { jsonSchemaOf } from './standard-schema.js';

/** A schema that contains itself, such as `z.json()`, is followed no further than this. */
const MAX_DEPTH = 8;
const ANYTHING: FieldSpec = { kind: 'json', options: {} };

/** `quotedTexts` came as JSON strings, so they stay text wherever text is allowed. */
export type SchemaConversion = (value: unknown, quotedTexts?: ReadonlySet<string>) => unknown;

/** The alternatives that a JSON Schema allows besides null, with its references followed. */
function alternativesOf(json: JsonSchema, root: JsonSchema, depth: number): JsonSchema[] {
  if (depth > MAX_DEPTH) return [{}];
  const name = /^#\/\$defs\/(.+)/.exec(String(json.$ref))?.[1];
  const members =
    name === undefined
      ? ((json.anyOf ?? json.oneOf) as JsonSchema[] | undefined)
      : [{ ...(root.$defs as Record<string, JsonSchema> | undefined)?.[name] }];
  if (members) return members.flatMap((member) => alternativesOf(member, root, depth + 1));
  return [json.type].flat().flatMap((type) => (type === 'null' ? [] : { ...json, type }));
}

function specOfAlternative(json: JsonSchema, root: JsonSchema, depth: number): FieldSpec {
  const options = {};
  const kind = json.type;
  const values = ('const' in json ? [json.const] : json.enum) as (string | number)[] | undefined;
  if (kind === 'integer' || kind === 'number' || kind === 'boolean') return { kind, options };
  if (values) return { kind: 'enum', values, options };
  if (kind === 'object') return { kind: 'map', item: ANYTHING, options };
  if (kind === 'string')
    return {
      kind,
      options: { minLength: json.format ? 1 : (json.minLength as number | undefined) },
    };
  if (kind !== 'array') return ANYTHING;
  const [item, other] = specsOf({ ...(json.items as JsonSchema | undefined) }, root, depth + 1);
  return { kind, item: (other ? undefined : item) ?? ANYTHING, options };
}

/** One field for each kind of value that a JSON Schema allows. */
function specsOf(json: JsonSchema, root: JsonSchema, depth = 0): FieldSpec[] {
  const specs = alternativesOf(json, root, depth).map((each) =>
    specOfAlternative(each, root, depth),
  );
  return specs.filter(
    ({ kind }, index) =>
      kind === 'enum' || specs.findIndex((other) => other.kind === kind) === index,
  );
}

/** Whether a value is already of the field's kind. A list's items may still be text, so a list never is. */
function isOfKind(spec: FieldSpec, value: unknown): boolean {
  if (spec.kind === 'enum') return spec.values.includes(value as string);
  if (spec.kind === 'map') return isRecord(value);
  if (spec.kind === 'json') return typeof value === 'string';
  return typeof value === (spec.kind === 'integer' ? 'number' : spec.kind);
}

/** A plain union such as `z.union([z.number(), z.string()])` makes of text what its first member can. */
const convertsFirst = ({ type }: JsonSchema): boolean =>
  Array.isArray(type) && ['integer', 'number', 'boolean'].includes(type[0] as string);

/** A value stays as it is where the schema takes it so. Otherwise the first kind that can convert it does. */
function conversionOf(schemas: readonly JsonSchema[], root: JsonSchema): SchemaConversion {
  const specs = schemas.flatMap((json) => specsOf(json, root));
  const conversions = specs.map(fromText);
  const first = schemas.every(convertsFirst) ? conversions[0] : undefined;
  return (value, quotedTexts) => {
    if (!specs.some((spec) => isOfKind(spec, value)))
      return conversions.map((convert) => convert(value)).find((each) => each !== value) ?? value;
    return first && !quotedTexts?.has(value as string) ? first(value) : value;
  };
}

function propertiesOf(root: JsonSchema): { key: string; json: JsonSchema; isRequired: boolean }[] {
  return alternativesOf(root, root, 0).flatMap(({ properties = {}, required = [] }) =>
    Object.entries(properties as Record<string, JsonSchema>).map(([key, json]) => ({
      key,
      json,
      isRequired: (required as string[]).includes(key),
    })),
  );
}

/** The properties of an object schema, as near to Tenon's fields as its JSON Schema tells. */
export function schemaFields(schema: StandardSchemaV1): { key: string; spec: FieldSpec }[] {
  const root = jsonSchemaOf(schema, 'input');
  return propertiesOf(root).map(({ key, json, isRequired }) => {
    const [only = ANYTHING, other] = specsOf(json, root);
    const spec = other || only.kind === 'enum' ? ANYTHING : only;
    return { key, spec: withOptions(spec, { optional: !isRequired }) };
  });
}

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
  return (value, quotedTexts) =>
    isRecord(value) && conversions.size > 0
      ? Object.fromEntries(
          Object.entries(value).map(([key, text]) => [
            key,
            conversions.get(key)?.(text, quotedTexts) ?? text,
          ]),
        )
      : convertWhole(value, quotedTexts);
}
