import { inspect } from 'node:util';
import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { isRecord, isThenable, TenonError } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';
import { isHuge } from './inexact-numbers.js';
import type { Failure, Reader } from './validation-run.js';

/** The value of an async schema, which is there once the run has finished. */
export class LateValue {
  value: unknown;
}

const outputs = new WeakMap<object, { schema: StandardSchemaV1; snapshot: string | undefined }>();

function snapshotOf(value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    // The value holds a bigint. A replacer could handle that, but would slow down every other
    // value.
    return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
  }
}

/**
 * Remembers that the schema has made this value, so that its transforms are not applied to it
 * again.
 */
export function markAsOutput<T>(schema: StandardSchemaV1, value: T): T {
  if (typeof value === 'object' && value !== null) {
    outputs.set(value, { schema, snapshot: snapshotOf(value) });
  }
  return value;
}

export const isOutputOf = (schema: StandardSchemaV1, value: unknown): boolean =>
  outputs.get(value as object)?.schema === schema;

/** Whether a schema's output is still as the schema made it. */
export const isUnchanged = (output: unknown): boolean =>
  outputs.get(output as object)?.snapshot === snapshotOf(output);

function failuresOf(issues: readonly StandardSchemaV1.Issue[] = []): Failure[] {
  return issues.map((issue) => {
    // The standard has no error codes. Zod calls its own `code`, and Valibot `type`.
    const { code, type } = issue as { code?: unknown; type?: unknown };
    return {
      code: [code, type].find((name) => typeof name === 'string') ?? 'invalid',
      message: issue.message,
      isSentence: true,
      path: issue.path?.map((segment) => (typeof segment === 'object' ? segment.key : segment)),
    };
  });
}

type Outcome = StandardSchemaV1.Result<unknown>;

/**
 * Validates a form. An input that was left blank counts as absent if the schema rejects empty text.
 */
function validateForm(schema: StandardSchemaV1, form: unknown): Outcome | Promise<Outcome> {
  const retry = (outcome: Outcome): Outcome | Promise<Outcome> => {
    const refused = new Set(failuresOf(outcome.issues).map(({ path }) => path?.[0]));
    const entries = Object.entries(isRecord(form) ? form : {});
    const filled = entries.filter(([key, text]) => text !== '' || !refused.has(key));
    return filled.length === entries.length
      ? outcome
      : schema['~standard'].validate(Object.fromEntries(filled));
  };
  const outcome = schema['~standard'].validate(form);
  return isThenable(outcome) ? Promise.resolve(outcome).then(retry) : retry(outcome);
}

/**
 * Compiles a schema's reader. Only a whole input may be async, since nothing is built from it yet.
 */
export function schemaReader(schema: StandardSchemaV1, isWholeInput: boolean): Reader {
  return (value, run) => {
    const result =
      isWholeInput && run.isForm
        ? validateForm(schema, value)
        : schema['~standard'].validate(value);
    if (!isThenable(result)) {
      for (const failure of failuresOf(result.issues)) run.add(failure);
      return result.issues ? undefined : run.exact(markAsOutput(schema, result.value), isHuge);
    }
    const late = new LateValue();
    run.add(
      Promise.resolve(result).then((outcome) => {
        if (!isWholeInput) {
          const fix = 'Use it as the whole body, or move the async check into "rules".';
          throw new TenonError('TENON_INVALID_FIELD', 'A nested Standard Schema is async.', fix);
        }
        if (!outcome.issues) late.value = markAsOutput(schema, outcome.value);
        return failuresOf(outcome.issues);
      }),
    );
    return late;
  };
}

/** Returns the schema's JSON Schema, or one that allows anything if the schema cannot give one. */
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
