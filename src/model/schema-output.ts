// Handles a value that a Standard Schema has made, as it comes back from a table or goes out to a
// client. Validating it again would transform it twice, so the schema is asked only for its keys,
// defaults and dates.
import { isDate } from 'node:util/types';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord, isThenable } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';
import { jsonSchemaOf, markAsOutput } from './standard-schema.js';

const INSTANT_JSON = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$/;
const TYPE_KEYWORDS = ['type', 'anyOf', 'oneOf', 'allOf', '$ref', 'const', 'enum'];

/** What is known of one place in a value. */
interface Guide {
  /** What the schema makes of the value there, if it accepts the whole value as input. */
  readonly parsed: unknown;
  /** The part of the output's JSON Schema that describes this place. */
  readonly json: JsonSchema | undefined;
}

const outputSchemas = new WeakMap<StandardSchemaV1, JsonSchema | undefined>();

/** Whether the JSON Schema names no type, as for a date or the result of a transform. */
const isOpaque = (json: JsonSchema | undefined): boolean =>
  json !== undefined && !TYPE_KEYWORDS.some((keyword) => keyword in json);

function withoutNull(json: JsonSchema | undefined): JsonSchema | undefined {
  const others = (json?.anyOf as JsonSchema[] | undefined)?.filter(({ type }) => type !== 'null');
  return others?.length === 1 ? others[0] : json;
}

function parse(schema: StandardSchemaV1, value: unknown): unknown {
  try {
    const result = schema['~standard'].validate(value);
    if (!isThenable(result)) return result.issues ? undefined : result.value;
    Promise.resolve(result).catch(() => undefined);
  } catch {
    // A transform was given its own output, which it need not be able to take.
  }
  return undefined;
}

function guideTo(schema: StandardSchemaV1, value: unknown): Guide {
  if (!outputSchemas.has(schema)) {
    outputSchemas.set(
      schema,
      'jsonSchema' in schema['~standard'] ? jsonSchemaOf(schema, 'output') : undefined,
    );
  }
  return { parsed: parse(schema, value), json: withoutNull(outputSchemas.get(schema)) };
}

function memberGuide({ parsed, json }: Guide, key: string | number): Guide {
  const properties = json?.properties as Record<string, JsonSchema> | undefined;
  const member =
    typeof key === 'number' ? json?.items : (properties?.[key] ?? json?.additionalProperties);
  return {
    parsed: (parsed as Record<string, unknown> | null | undefined)?.[key],
    json: isOpaque(json) ? json : withoutNull(isRecord(member) ? member : undefined),
  };
}

/**
 * Whether the schema's keys are known. After a transform, they are known only if the schema turns
 * the value into an object that shares a key with it.
 */
const knowsKeys = ({ parsed, json }: Guide, value: object): boolean =>
  !isOpaque(json) ||
  (isRecord(parsed) && Object.keys(parsed).some((key) => Object.hasOwn(value, key)));

function isDeclared({ parsed, json }: Guide, key: string): boolean {
  if (isRecord(json?.properties) && Object.hasOwn(json.properties, key)) return true;
  if (isRecord(parsed)) return Object.hasOwn(parsed, key);
  const members = (json?.anyOf ?? json?.oneOf) as JsonSchema[] | undefined;
  if (members) return members.some((member) => isDeclared({ parsed, json: member }, key));
  return !json?.properties || Boolean(json.additionalProperties);
}

function conform(value: unknown, guide: Guide, dropsUnknown: boolean): unknown {
  const { parsed, json } = guide;
  if (typeof value === 'string' && INSTANT_JSON.test(value)) {
    const wasDate = parsed === undefined ? isOpaque(json) : isDate(parsed);
    return wasDate ? new Date(value) : value;
  }
  if (Array.isArray(value)) {
    return value.map((item, index) => conform(item, memberGuide(guide, index), dropsUnknown));
  }
  if (!isRecord(value) || isDate(value)) return value;
  const hasKnownKeys = knowsKeys(guide, value);
  const entries = Object.entries(value)
    .filter(([key]) => !(dropsUnknown && hasKnownKeys) || isDeclared(guide, key))
    .map(([key, member]) => [key, conform(member, memberGuide(guide, key), dropsUnknown)] as const);
  // The value may be older than a field that has a default.
  const defaults = Object.entries(isRecord(parsed) && hasKnownKeys ? parsed : {}).filter(
    ([key]) => !Object.hasOwn(value, key),
  );
  return Object.fromEntries([...entries, ...defaults]);
}

/** Gives stored JSON its dates and defaults. */
export const reviveSchemaOutput = (schema: StandardSchemaV1, stored: unknown): unknown =>
  markAsOutput(schema, conform(stored, guideTo(schema, stored), false));

/** Cuts a value down to the keys that its schema declares. */
export const restrictSchemaOutput = (schema: StandardSchemaV1, value: unknown): unknown =>
  conform(value, guideTo(schema, value), true);
