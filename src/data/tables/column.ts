import {
  DEFAULT_PRECISION,
  DEFAULT_SCALE,
  MAX_EMAIL_LENGTH,
  ValidationRun,
  withOptions,
  type FieldSpec,
  type Models,
  type Property,
  type Reader,
} from '../../model/index.js';
import type { Bind, ColumnType, Dialect } from '../dialect.js';
import type { ColumnDefinition } from '../schema/definitions.js';
import { isJsonKind, revive, storageReader } from './stored-value.js';

/** The length of an indexed string that names none. */
const DEFAULT_INDEXED_LENGTH = 255;
const ENUM_LENGTH_STEP = 64;

/** One stored field. */
export interface Column {
  readonly property: Property;
  readonly spec: FieldSpec;
  readonly name: string;
  /** The name, quoted. */
  readonly sql: string;
  readonly nullable: boolean;
  readonly definition: ColumnDefinition;
  readonly type: ColumnType;
  readonly check: Reader;
  /** Checks a value that the column is compared with. The field's own limits do not apply. */
  readonly checkOperand: Reader;
  readonly encode: (value: unknown) => unknown;
  readonly decode: (stored: unknown) => unknown;
}

/** Binds a value that is already in its stored form, and returns its placeholder. */
export function bindStored({ type }: Column, stored: unknown, bind: Bind): string {
  return type.cast ? type.cast(bind(stored)) : bind(stored);
}

/** Returns the field as a filter reads its values: by type, without the field's own limits. */
export function operandSpec(spec: FieldSpec): FieldSpec {
  const options = spec.kind === 'decimal' ? { scale: spec.options.scale, precision: 65 } : {};
  return {
    ...spec,
    kind: spec.kind === 'email' ? 'string' : spec.kind,
    role: undefined,
    options,
  } as FieldSpec;
}

/** The length grows in steps, so that a new member seldom needs a migration. */
function enumLength(members: readonly unknown[]): number {
  const longest = Math.max(1, ...members.map((member) => String(member).length));
  return Math.ceil(longest / ENUM_LENGTH_STEP) * ENUM_LENGTH_STEP;
}

function typeOf(spec: FieldSpec, isIndexed: boolean): ColumnDefinition {
  const { maxLength, precision = DEFAULT_PRECISION, scale = DEFAULT_SCALE } = spec.options;
  // Only an index needs a length. MariaDB keeps short strings inside the row, where forty may not fit.
  const text = (length: number | undefined): ColumnDefinition => ({
    type: 'string',
    length: isIndexed ? length : undefined,
  });
  if (isJsonKind(spec)) return { type: 'json' };
  switch (spec.kind) {
    case 'string':
      return text(maxLength);
    case 'email':
      return text(Math.min(maxLength ?? Infinity, MAX_EMAIL_LENGTH));
    case 'enum':
      if (spec.values.every((value) => typeof value === 'number')) return { type: 'number' };

      return text(enumLength(spec.values));
    case 'decimal':
      return { type: 'decimal', precision, scale };
    default:
      return { type: spec.kind as ColumnDefinition['type'] };
  }
}

/** Returns the column's default in its JSON form, or undefined if it has none. */
function defaultOf({ role, options }: FieldSpec, check: Reader): unknown {
  if (role === 'version') return 1;
  if (options.default === undefined || options.default === null) return undefined;
  const value = check(options.default, new ValidationRun()) ?? null;
  return JSON.parse(JSON.stringify(value));
}

export function columnOf(
  property: Property,
  isIndexed: boolean,
  dialect: Dialect,
  models: Models,
): Column {
  const needsLength =
    isIndexed && property.spec.kind === 'string' && property.spec.options.maxLength === undefined;
  const spec = needsLength
    ? withOptions(property.spec, { maxLength: DEFAULT_INDEXED_LENGTH })
    : property.spec;
  const { column: name = property.name, optional = false, nullable = false } = spec.options;
  // MariaDB takes an id of 0 as a request for the next one.
  const check = storageReader(
    spec.role === 'id' && spec.kind === 'integer' ? withOptions(spec, { min: 1 }) : spec,
    models,
  );

  const base = typeOf(spec, isIndexed);
  const isId = spec.role === 'id';
  const isTextEnum = spec.kind === 'enum' && base.type === 'string';
  const isJson = base.type === 'json';
  const type = dialect.columnType(base);
  return {
    property,
    spec,
    name,
    sql: dialect.quote(name),
    nullable: optional || nullable,
    definition: {
      ...base,
      nullable: optional || nullable,
      default: defaultOf(spec, check),
      primary: isId,
      generated: isId && base.type === 'integer',
    },
    type,
    check,
    checkOperand: models.readers.input(operandSpec(spec), { view: 'create', text: true }),
    encode: (value) => {
      if (value === null || value === undefined) return null;
      if (isJson) return JSON.stringify(value);
      if (isTextEnum) return (value as string | number).toString();
      return type.encode ? type.encode(value) : value;
    },
    decode: (stored) => {
      // An optional field that cannot be null was absent, and reads back so.
      if (stored === null || stored === undefined) return nullable ? null : undefined;
      if (isTextEnum) return spec.values.find((member) => String(member) === stored) ?? stored;
      const value = type.decode ? type.decode(stored) : stored;
      return isJson ? revive(spec, value, models) : value;
    },
  };
}
