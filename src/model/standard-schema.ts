import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { isThenable, TenonError } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';
import type { FieldSpec } from './field-spec.js';
import { fromText, type Conversion } from './from-text.js';
import type { Failure, Reader } from './validation-run.js';

/** The value of an async schema, which is there once the run has finished. */
export class LateValue {
  value: unknown;
}

function failuresOf(issues: readonly StandardSchemaV1.Issue[] = []): Failure[] {
  return issues.map((issue) => {
    // The standard has no error codes. Zod calls its own `code`, and Valibot `type`.
    const { code, type } = issue as { code?: unknown; type?: unknown };
    return {
      code: [code, type].find((name) => typeof name === 'string') ?? 'invalid',
      message: issue.message,
      whole: true,
      path: issue.path?.map((segment) => (typeof segment === 'object' ? segment.key : segment)),
    };
  });
}

/** Only a whole input can wait for its value, since nothing has been built from it yet. */
export function schemaReader(schema: StandardSchemaV1, isWholeInput: boolean): Reader {
  return (value, run) => {
    const result = schema['~standard'].validate(value);
    if (!isThenable(result)) {
      for (const failure of failuresOf(result.issues)) run.add(failure);
      return result.issues ? undefined : result.value;
    }
    const late = new LateValue();
    run.add(
      Promise.resolve(result).then((outcome) => {
        if (!isWholeInput) {
          const fix = 'Use it as the whole body, or move the async check into "rules".';
          throw new TenonError('TENON_INVALID_FIELD', 'A nested Standard Schema is async.', fix);
        }
        if (!outcome.issues) late.value = outcome.value;
        return failuresOf(outcome.issues);
      }),
    );
    return late;
  };
}

/** The schema's own JSON Schema, or one that allows anything when it cannot give one. */
export function jsonSchemaOf(schema: StandardSchemaV1, direction: 'input' | 'output'): JsonSchema {
  const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1.Props>;
  try {
    const libraryOptions = { unrepresentable: 'any', errorMode: 'ignore' };
    const json = { ...jsonSchema?.[direction]({ target: 'draft-2020-12', libraryOptions }) };
    delete json.$schema;
    return json;
  } catch {
    return {};
  }
}

function specOfJson(json: JsonSchema): FieldSpec {
  const options = {};
  const kind = [json.type].flat()[0];
  if (kind === 'array')
    return { kind, item: specOfJson({ ...(json.items as JsonSchema | undefined) }), options };
  return {
    kind: kind === 'integer' || kind === 'number' || kind === 'boolean' ? kind : 'json',
    options,
  };
}

/** Converts text by the types that the schema's JSON Schema declares. */
export function schemaFromText(schema: StandardSchemaV1): Conversion {
  const json = jsonSchemaOf(schema, 'input');
  if (json.type !== 'object') return fromText(specOfJson(json));
  const properties = Object.entries((json.properties ?? {}) as Record<string, JsonSchema>);
  const conversions = new Map(
    properties.map(([key, property]) => [key, fromText(specOfJson(property))]),
  );
  return (value) =>
    typeof value === 'object' && value !== null
      ? Object.fromEntries(
          Object.entries(value as Record<string, unknown>).map(([key, text]) => [
            key,
            conversions.get(key)?.(text) ?? text,
          ]),
        )
      : value;
}
