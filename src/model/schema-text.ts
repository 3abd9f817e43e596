import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';
import { withOptions, type FieldSpec } from './field-spec.js';
import { fromText, type Conversion } from './from-text.js';
import { jsonSchemaOf } from './standard-schema.js';

/** A schema that contains itself, such as `z.json()`, is followed no further than this. */
const MAX_DEPTH = 8;
const ANYTHING: FieldSpec = { kind: 'json', options: {} };

/** The alternatives that a JSON Schema allows besides null, with its references followed. */
function alternativesOf(json: JsonSchema, root: JsonSchema, depth: number): JsonSchema[] {
  if (depth > MAX_DEPTH) return [{}];
  const name = /^#\/\$defs\/(.+)/.exec(String(json.$ref))?.[1];
  const members =
    name === undefined
      ? ((json.anyOf ?? json.oneOf) as JsonSchema[] | undefined)
      : [{ ...(root.$defs as Record<string, JsonSchema> | undefined)?.[name] }];
  if (members) return members.flatMap((member) => alternativesOf(member, root, depth + 1));
  return json.type === 'null' ? [] : [json];
}

function specOfAlternative(json: JsonSchema, root: JsonSchema, depth: number): FieldSpec {
  const options = {};
  const kind: unknown = [json.type].flat()[0];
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

/** A value stays as it is where the schema takes it so. Otherwise the first kind that can convert it does. */
function conversionOf(specs: readonly FieldSpec[]): Conversion {
  const conversions = specs.map(fromText);
  return (value) =>
    specs.some((spec) => isOfKind(spec, value))
      ? value
      : (conversions.map((convert) => convert(value)).find((result) => result !== value) ?? value);
}

function propertiesOf(
  schema: StandardSchemaV1,
): { key: string; specs: FieldSpec[]; isRequired: boolean }[] {
  const root = jsonSchemaOf(schema, 'input');
  return alternativesOf(root, root, 0).flatMap(({ properties = {}, required = [] }) =>
    Object.entries(properties as Record<string, JsonSchema>).map(([key, property]) => ({
      key,
      specs: specsOf(property, root),
      isRequired: (required as string[]).includes(key),
    })),
  );
}

/** The properties of an object schema, as near to Tenon's fields as its JSON Schema tells. */
export function schemaFields(schema: StandardSchemaV1): { key: string; spec: FieldSpec }[] {
  return propertiesOf(schema).map(({ key, specs: [only = ANYTHING, other], isRequired }) => ({
    key,
    spec: withOptions(other || only.kind === 'enum' ? ANYTHING : only, { optional: !isRequired }),
  }));
}

/** Converts text by the types that the schema's JSON Schema declares. */
export function schemaFromText(schema: StandardSchemaV1): Conversion {
  const root = jsonSchemaOf(schema, 'input');
  const convertWhole = conversionOf(specsOf(root, root));
  const properties = propertiesOf(schema);
  // The members of a union of objects may each have the key.
  const conversions = new Map(
    properties.map(({ key }) => [
      key,
      conversionOf(properties.filter((other) => other.key === key).flatMap(({ specs }) => specs)),
    ]),
  );
  return (value) =>
    isRecord(value) && conversions.size > 0
      ? Object.fromEntries(
          Object.entries(value).map(([key, text]) => [key, conversions.get(key)?.(text) ?? text]),
        )
      : convertWhole(value);
}
