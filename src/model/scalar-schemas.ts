import { patternKeyword, type JsonSchema } from './constraint-keywords.js';
import { DEFAULT_PRECISION, DEFAULT_SCALE, formatDecimal, parseDecimal } from './decimal.js';
import type { AnyOptions } from './field-options.js';
import type { ScalarKind } from './field-spec.js';
import { MAX_EMAIL_LENGTH } from './text-readers.js';

function text({ minLength, maxLength, pattern, password }: AnyOptions): JsonSchema {
  const format = password ? 'password' : undefined;
  return { type: 'string', format, minLength, maxLength, ...(pattern && patternKeyword(pattern)) };
}

function decimal({
  scale = DEFAULT_SCALE,
  precision = DEFAULT_PRECISION,
  min,
  max,
}: AnyOptions): JsonSchema {
  const sign = min !== undefined && Number(min) >= 0 ? '' : '-?';
  const whole = precision > scale ? `\\d{1,${precision - scale}}` : '0';
  const fraction = scale > 0 ? `(\\.\\d{1,${scale}})?` : '';
  const sample = parseDecimal(String(min ?? max ?? 0));
  return {
    type: 'string',
    format: 'decimal',
    pattern: `^${sign}${whole}${fraction}$`,
    // Without an example, the docs page would offer a random 36-digit match of the pattern.
    examples: sample && [formatDecimal(sample, scale)],
  };
}

export const SCALAR_SCHEMAS: Readonly<Record<ScalarKind, (options: AnyOptions) => JsonSchema>> = {
  string: text,
  email: (options) => ({ ...text({ maxLength: MAX_EMAIL_LENGTH, ...options }), format: 'email' }),
  uuid: () => ({ type: 'string', format: 'uuid' }),
  integer: ({ min, max }) => ({ type: 'integer', minimum: min, maximum: max }),
  number: ({ min, max }) => ({ type: 'number', minimum: min, maximum: max }),
  boolean: () => ({ type: 'boolean' }),
  decimal,
  bigint: ({ min = 0 }) => ({
    type: 'string',
    format: 'int64',
    pattern: '^-?\\d{1,19}$',
    examples: [String(min)],
  }),
  date: () => ({ type: 'string', format: 'date' }),
  // JSON Schema's "time" format demands an offset, which a time of day does not have.
  time: () => ({
    type: 'string',
    pattern: '^([01]\\d|2[0-3]):[0-5]\\d(:[0-5]\\d)?$',
    examples: ['09:30:00'],
  }),
  datetime: () => ({ type: 'string', format: 'date-time' }),
};

/** JSON Schema 2020-12 has no `nullable`: null is one more type. */
export function orNull(schema: JsonSchema): JsonSchema {
  if (Object.keys(schema).length === 0) return schema;
  if (schema.type === undefined || 'const' in schema) return { anyOf: [schema, { type: 'null' }] };
  const values = schema.enum as unknown[] | undefined;
  return {
    ...schema,
    type: [...new Set([schema.type, 'null'].flat())],
    enum: values && [...values, null],
  };
}
