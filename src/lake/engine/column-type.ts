/** These kinds of type take no parameters. */
const PLAIN_TYPES = [
  'boolean',
  'int8',
  'int16',
  'int32',
  'int64',
  'float32',
  'float64',
  'string',
  'categorical',
  'binary',
  'date',
  'time',
] as const;

export type TimeUnit = 'ms' | 'us' | 'ns';

/** Describes the type of a column. Create one with `Types`. */
export type ColumnType =
  | { readonly kind: (typeof PLAIN_TYPES)[number] }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'datetime'; readonly unit: TimeUnit; readonly timeZone: string | null }
  | { readonly kind: 'duration'; readonly unit: TimeUnit }
  | { readonly kind: 'enum'; readonly values: readonly string[] }
  | {
      readonly kind: 'list';
      readonly item: ColumnType;
      /** @internal Another writer's table declares that no item is null. */
      readonly hasNoNulls?: boolean;
    }
  | { readonly kind: 'array'; readonly item: ColumnType; readonly width: number }
  | {
      readonly kind: 'map';
      readonly key: ColumnType;
      readonly item: ColumnType;
      /** @internal Another writer's table declares that no item is null. */
      readonly hasNoNulls?: boolean;
    }
  | { readonly kind: 'struct'; readonly fields: readonly Column[] };

/** A column of a table, or a field of a struct. */
export interface Column {
  readonly name: string;
  readonly type: ColumnType;
  /** Whether the column may hold null. Defaults to true. */
  readonly nullable?: boolean;
  /** @internal The name that the field gets when it is converted between a file's type and its table's. */
  readonly alias?: string;
  /** @internal In a file's type, SQL for the value of a field that the file lacks. */
  readonly constant?: string | undefined;
  /** @internal The table gives it no type yet, so it holds only null. */
  readonly isVoid?: boolean;
  /** @internal The table has a default for this field inside a struct, so a row that lacks the field must not get null. */
  readonly hasDefault?: boolean;
}

function checked(type: ColumnType, isValid: boolean, requirement: string): ColumnType {
  if (!isValid) throw new RangeError(`Types.${type.kind} needs ${requirement}.`);
  return type;
}

const isWithin = (value: number, min: number, max: number): boolean =>
  Number.isInteger(value) && value >= min && value <= max;

function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

/**
 * Column types, for a schema that is not a `@Model`.
 *
 * @example
 * [{ name: 'id', type: Types.int64, nullable: false }, { name: 'tags', type: Types.list(Types.string) }]
 */
export const Types = {
  ...(Object.fromEntries(PLAIN_TYPES.map((kind) => [kind, { kind }])) as Readonly<
    Record<(typeof PLAIN_TYPES)[number], ColumnType>
  >),
  decimal: (precision = 38, scale = 2): ColumnType =>
    checked(
      { kind: 'decimal', precision, scale },
      isWithin(precision, 1, 38) && isWithin(scale, 0, precision),
      'up to 38 digits, and no more than those after the point',
    ),
  /**
   * A datetime is an instant, and text without an offset is read in `timeZone`. With
   * `timeZone: null`, it is a wall-clock time in no zone.
   */
  datetime: ({
    unit = 'us',
    timeZone = 'UTC',
  }: { readonly unit?: TimeUnit; readonly timeZone?: string | null } = {}): ColumnType =>
    checked(
      { kind: 'datetime', unit, timeZone },
      timeZone === null || timeZone === 'UTC' || isTimeZone(timeZone),
      'a time zone such as "Europe/Berlin"',
    ),
  /** A duration is a length of time. A number that is converted to one is a count of `unit`. */
  duration: (unit: TimeUnit = 'us'): ColumnType => ({ kind: 'duration', unit }),
  enum: (values: readonly string[]): ColumnType =>
    checked(
      { kind: 'enum', values },
      values.length > 0 && new Set(values).size === values.length,
      'different values',
    ),
  list: (item: ColumnType): ColumnType => ({ kind: 'list', item }),
  /** An array is a list of a fixed length. */
  array: (item: ColumnType, width: number): ColumnType =>
    checked(
      { kind: 'array', item, width },
      isWithin(width, 1, 100_000),
      'a width from 1 to 100,000',
    ),
  map: (key: ColumnType, item: ColumnType): ColumnType => ({ kind: 'map', key, item }),
  struct: (fields: readonly Column[]): ColumnType =>
    checked({ kind: 'struct', fields }, fields.length > 0, 'a field'),
};

export const isInteger = ({ kind }: ColumnType): boolean => kind.startsWith('int');
export const isFloat = ({ kind }: ColumnType): boolean => kind.startsWith('float');
export const isNumeric = (type: ColumnType): boolean =>
  isInteger(type) || isFloat(type) || type.kind === 'decimal';
export const isText = ({ kind }: ColumnType): boolean =>
  kind === 'string' || kind === 'categorical' || kind === 'enum';
export const isNested = (type: ColumnType): boolean => 'item' in type || type.kind === 'struct';

/** Returns a test for a column's name. It ignores case, as engines and table formats do. */
export const isNamed =
  (name: string) =>
  (column: { readonly name: string }): boolean =>
    column.name.toLowerCase() === name.toLowerCase();

/** Finds the first column whose name an earlier column already has. */
export const findDuplicate = <T extends { readonly name: string }>(
  columns: readonly T[],
): T | undefined => columns.find(({ name }, index) => columns.findIndex(isNamed(name)) !== index);

export const namesOf = (columns: readonly Column[]): string[] => columns.map(({ name }) => name);

/** Whether any field inside the type, at any depth, passes the test. */
export function hasField(type: ColumnType, test: (field: Column) => boolean): boolean {
  if (type.kind === 'struct') {
    return type.fields.some((field) => test(field) || hasField(field.type, test));
  }
  if (type.kind === 'map' && hasField(type.key, test)) return true;
  return 'item' in type && hasField(type.item, test);
}

/** Keeps the nesting of a type, and replaces each type inside it that is not nested. */
export function mapLeaves(type: ColumnType, change: (leaf: ColumnType) => ColumnType): ColumnType {
  if (type.kind === 'struct') {
    return {
      ...type,
      fields: type.fields.map((field) => ({ ...field, type: mapLeaves(field.type, change) })),
    };
  }
  if (type.kind === 'map') {
    return { ...type, key: mapLeaves(type.key, change), item: mapLeaves(type.item, change) };
  }
  if (type.kind === 'array') return Types.list(mapLeaves(type.item, change));
  return type.kind === 'list' ? { ...type, item: mapLeaves(type.item, change) } : change(type);
}

/** Formats a type as error messages and the `tenon` command show it. */
export function typeText(type: ColumnType): string {
  switch (type.kind) {
    case 'decimal':
      return `decimal(${type.precision}, ${type.scale})`;
    case 'datetime':
      return type.timeZone === null ? 'datetime without a zone' : 'datetime';
    case 'enum':
      return `enum(${type.values.join(', ')})`;
    case 'list':
      return `list(${typeText(type.item)})`;
    case 'array':
      return `array(${typeText(type.item)}, ${type.width})`;
    case 'map':
      return `map(${typeText(type.key)}, ${typeText(type.item)})`;
    case 'struct': {
      const fields = type.fields.map((field) => `${field.name} ${typeText(field.type)}`);
      return `struct(${fields.join(', ')})`;
    }
    default:
      return type.kind;
  }
}
