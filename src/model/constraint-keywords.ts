import { asCallable } from '../core/index.js';
import type { ScalarKind } from './field-spec.js';

export type JsonSchema = Record<string, unknown>;

interface Meaning {
  /** The kind of value that the constraint implies. */
  readonly kind?: ScalarKind | 'array';
  readonly keywords?: (...args: never[]) => JsonSchema;
}

const text = (keywords?: Meaning['keywords']): Meaning => ({ kind: 'string', keywords });
const format = (name: string): Meaning => text(() => ({ format: name }));
const number = (keywords?: Meaning['keywords']): Meaning => ({ kind: 'number', keywords });
const array = (keywords?: Meaning['keywords']): Meaning => ({ kind: 'array', keywords });

/** JSON Schema patterns have no flags, so one that needs any but `u` is left out. */
export function patternKeyword({ source, flags }: RegExp): JsonSchema {
  return /[imsv]/.test(flags) ? {} : { pattern: source };
}

/** What class-validator's own constraints mean for JSON Schema, by their names. */
export const CONSTRAINT_MEANINGS: Readonly<Record<string, Meaning | undefined>> = {
  isString: text(),
  isInt: { kind: 'integer' },
  isNumber: number(),
  isBoolean: { kind: 'boolean' },
  isDate: { kind: 'datetime' },
  minDate: { kind: 'datetime' },
  maxDate: { kind: 'datetime' },
  isArray: array(),
  isDefined: {},
  isNotEmpty: {},
  isObject: { keywords: () => ({ type: 'object' }) },
  equals: { keywords: (value: unknown) => ({ const: value }) },
  isIn: { keywords: (values: unknown[]) => ({ enum: values }) },
  isNotIn: { keywords: (values: unknown[]) => ({ not: { enum: values } }) },
  isEnum: { keywords: (_: unknown, values: unknown[]) => ({ enum: values }) },
  min: number((minimum: number) => ({ minimum })),
  max: number((maximum: number) => ({ maximum })),
  isPositive: number(() => ({ exclusiveMinimum: 0 })),
  isNegative: number(() => ({ exclusiveMaximum: 0 })),
  isDivisibleBy: number((multipleOf: number) => ({ multipleOf })),
  minLength: text((minLength: number) => ({ minLength })),
  maxLength: text((maxLength: number) => ({ maxLength })),
  isLength: text((minLength: number, maxLength?: number) => ({ minLength, maxLength })),
  matches: text((pattern: RegExp | string, flags?: string) =>
    patternKeyword(new RegExp(pattern, flags)),
  ),
  isEmail: format('email'),
  isUuid: format('uuid'),
  isUrl: format('uri'),
  isFqdn: format('hostname'),
  isDateString: format('date-time'),
  isIso8601: format('date-time'),
  isStrongPassword: format('password'),
  isNumberString: text(),
  isBooleanString: text(),
  isAlpha: text(),
  isAlphanumeric: text(),
  arrayMinSize: array((minItems: number) => ({ minItems })),
  arrayMaxSize: array((maxItems: number) => ({ maxItems })),
  arrayNotEmpty: array(() => ({ minItems: 1 })),
  arrayUnique: array(() => ({ uniqueItems: true })),
  arrayContains: array(),
  arrayNotContains: array(),
};

/** Returns the JSON Schema keywords for a constraint. One without arguments has no `args`. */
export function keywordsOf({ name, args }: { name: string; args?: unknown[] }): JsonSchema {
  const keywords = CONSTRAINT_MEANINGS[name]?.keywords;
  return keywords ? asCallable(keywords)(...(args ?? [])) : {};
}

/** Returns the schema of an object that requires all of these properties. */
export function objectSchema(properties: Record<string, JsonSchema>): JsonSchema {
  return { type: 'object', properties, required: Object.keys(properties) };
}
