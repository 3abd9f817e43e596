// Reads the rules that tenon_ml records in an ONNX model for each column. They are needed because a
// tensor has one type and no null.
import { isRecord } from '../../core/index.js';
import type { JsonSchema } from '../../model/index.js';
import { damaged } from '../files/file-error.js';
import type { ElementType } from './element-types.js';

/** The key in the model's `metadata_props`. Its number is the version of the format. */
export const COLUMN_RULES_KEY = 'tenon.columns.1';
const MAX_VALUES_IN_MESSAGE = 10;

interface ColumnRule {
  /** `true` and `false` are taken for 1 and 0. */
  readonly boolean?: boolean;
  readonly nullable?: boolean;
  /** The only values that the model takes. */
  readonly values?: readonly unknown[];
  readonly example?: unknown;
}

export interface ColumnRules {
  /** The text that stands for null in a tensor. */
  readonly missingText: string;
  /** For each input by name, the rules for the values of its rows. */
  readonly inputs: ReadonlyMap<string, readonly ColumnRule[]>;
}

const isRule = (rule: unknown): boolean => isRecord(rule) && Array.isArray(rule.values ?? []);

export function parseColumnRules(json: string): ColumnRules {
  const problem = 'the description of its columns cannot be read';
  let parsed: unknown;
  try {
    parsed = JSON.parse(json);
  } catch (cause) {
    throw damaged(problem, cause);
  }
  const { missingText, inputs } = isRecord(parsed) ? parsed : {};
  if (typeof missingText !== 'string' || !isRecord(inputs)) throw damaged(problem);
  if (!Object.values(inputs).every((rules) => Array.isArray(rules) && rules.every(isRule))) {
    throw damaged(problem);
  }
  return { missingText, inputs: new Map(Object.entries(inputs as Record<string, ColumnRule[]>)) };
}

const withType = (schema: JsonSchema, type: string): JsonSchema => ({
  ...schema,
  type: [schema.type, type].flat(),
});

/** Trees compare in float32, so Python rejects a number beyond its range too. */
const inFloat32Range = (type: ElementType): ElementType => ({
  ...type,
  read: (value) =>
    typeof value === 'number' && Number.isFinite(Math.fround(value)) ? value : undefined,
});

/** Rejects the one text that the model would take for null. */
const excluding = (type: ElementType, missingText: string): ElementType => ({
  ...type,
  read: (value) => (value === missingText ? undefined : type.read(value)),
  explain: (value) =>
    value === missingText
      ? 'must not be the text that the model reserves for a missing value'
      : type.explain?.(value),
});

function limitedTo(type: ElementType, values: readonly unknown[]): ElementType {
  const allowed = new Set(values);
  const listed = values.slice(0, MAX_VALUES_IN_MESSAGE).map((value) => JSON.stringify(value));
  if (values.length > listed.length) listed.push(`${values.length - listed.length} more`);
  return {
    ...type,
    description: `one of the categories that the model knows (${listed.join(', ')})`,
    schema: { ...type.schema, enum: [...values] },
    read: (value) => (allowed.has(value) ? type.read(value) : undefined),
  };
}

const withBooleans = (type: ElementType): ElementType => ({
  ...type,
  description: `true, false or ${type.description}`,
  schema: withType(type.schema, 'boolean'),
  read: (value) => type.read(typeof value === 'boolean' ? Number(value) : value),
});

function withNull(type: ElementType, missing: unknown): ElementType {
  const { enum: values } = type.schema;
  return {
    ...type,
    description: `${type.description} or null`,
    schema: {
      ...withType(type.schema, 'null'),
      ...(Array.isArray(values) && { enum: [...(values as unknown[]), null] }),
    },
    read: (value) => (value === null || Number.isNaN(value) ? missing : type.read(value)),
  };
}

/** Narrows or widens a tensor's type to what one of its columns takes. */
export function columnType(
  tensorType: ElementType,
  rule: ColumnRule,
  { missingText }: ColumnRules,
): ElementType {
  const isText = tensorType.schema.type === 'string';
  let type = isText ? excluding(tensorType, missingText) : inFloat32Range(tensorType);
  if (rule.values) type = limitedTo(type, rule.values);
  if (rule.boolean) type = withBooleans(type);
  if (rule.nullable) type = withNull(type, isText ? missingText : NaN);
  return { ...type, example: rule.example ?? type.example };
}
