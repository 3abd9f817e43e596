// Inspects and adjusts the schemas of an OpenAPI document for the client's generator.
import { isRecord } from '../../core/index.js';
import type { JsonSchema } from '../../model/index.js';

interface Document {
  readonly components?: { readonly schemas?: Readonly<Record<string, JsonSchema>> };
}

const nameOf = (reference: unknown): string => String(reference).split('/').at(-1) ?? '';

const alternativesOf = ({ anyOf, oneOf, allOf }: JsonSchema): JsonSchema[] | undefined =>
  (anyOf ?? oneOf ?? allOf) as JsonSchema[] | undefined;

/**
 * Lists the JSON types that a schema allows besides null. A list is named after its items, as in
 * `string[]`.
 */
function typesOf(schema: JsonSchema, document: Document, seen: readonly string[] = []): string[] {
  if ('$ref' in schema) {
    const name = nameOf(schema.$ref);
    const target = seen.includes(name) ? {} : (document.components?.schemas?.[name] ?? {});
    return typesOf(target, document, [...seen, name]);
  }
  const alternatives = schema.type === undefined ? alternativesOf(schema) : undefined;
  if (alternatives) {
    return alternatives.flatMap((alternative) => typesOf(alternative, document, seen));
  }
  return ([schema.type ?? 'any'].flat() as string[]).flatMap((type) => {
    if (type !== 'array') return type === 'null' ? [] : type.replace('integer', 'number');
    return typesOf(isRecord(schema.items) ? schema.items : {}, document, seen).map(
      (item) => `${item}[]`,
    );
  });
}

function namedSchemas(node: unknown): [name: string, schema: JsonSchema][] {
  if (typeof node !== 'object' || node === null) return [];
  const { in: location, name, schema, properties } = node as JsonSchema;
  const named = location === 'query' ? { [String(name)]: schema } : properties;
  return [
    ...Object.entries(isRecord(named) ? named : {}).filter((entry): entry is [string, JsonSchema] =>
      isRecord(entry[1]),
    ),
    ...Object.values(node).flatMap(namedSchemas),
  ];
}

/** Lists the query parameters and fields that take values of more than one type. */
export function jsonNamesOf(document: object): string[] {
  const ambiguous = namedSchemas(document).filter(([, schema]) => {
    const types = [...new Set(typesOf(schema, document))];
    return types.length > 1 || types.some((type) => type.startsWith('any'));
  });
  return [...new Set(ambiguous.map(([name]) => name))].sort();
}

/**
 * TypeScript lets a member of an interface refer to itself only inside an object's braces. Where a component
 * does so through unions and lists alone, as the one of `z.json()` does, that reference becomes `unknown`.
 */
export function withoutEndlessTypes(document: object): object {
  const copy: Document = structuredClone(document);
  const schemas = copy.components?.schemas ?? {};
  const cutCycles = (schema: JsonSchema, path: readonly string[]): void => {
    if ('$ref' in schema) {
      const name = nameOf(schema.$ref);
      if (path.includes(name)) delete schema.$ref;
      else cutCycles(schemas[name] ?? {}, [...path, name]);
    }
    const members = [alternativesOf(schema), schema.items, schema.prefixItems].flat();
    for (const member of members.filter(isRecord)) cutCycles(member, path);
  };
  for (const [name, schema] of Object.entries(schemas)) cutCycles(schema, [name]);
  return copy;
}
