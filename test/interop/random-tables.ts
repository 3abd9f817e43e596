// Seeded schemas, rows and schema changes for the differential tests.
import fc from 'fast-check';
import { Types, type Column, type ColumnType } from 'tenonjs/etl';

const field = (name: string, type: ColumnType) => ({ name, type });
const point = Types.struct([field('x', Types.int64)]);

export const FIRST_COLUMNS: Column[] = [
  field('id', Types.int64),
  field('shop', Types.string),
  field('total', Types.decimal(12, 2)),
  field('place', Types.struct([field('a', Types.string), field('inner', point)])),
  field('stops', Types.list(point)),
  field('labels', Types.map(Types.string, point)),
];

const NEW_TYPES = [
  Types.int64,
  Types.string,
  Types.date,
  Types.float64,
  point,
  Types.list(Types.string),
];
/** Few, so that a dropped field's name is soon used again. */
const NEW_NAMES = ['x', 'y', 'a', 'total'];

const LEAVES: Record<string, unknown[]> = {
  int64: [0, -1, 7, 2 ** 40],
  float64: [0.5, -1.25, 1e100],
  string: ['a', 'a b/%é', 'z'.repeat(70)],
  date: ['1969-12-31', '2026-03-01'],
  decimal: ['0.10', '-1234567890.12'],
};

/** Every struct in a type, each with the names that lead to it. */
function structsIn(
  type: ColumnType,
  path: string[] = [],
): { path: string[]; fields: readonly Column[] }[] {
  if (type.kind === 'list') return structsIn(type.item, [...path, 'element']);
  if (type.kind === 'map') return structsIn(type.item, [...path, 'value']);
  if (type.kind !== 'struct') return [];
  const inner = type.fields.flatMap((each) => structsIn(each.type, [...path, each.name]));
  return [{ path, fields: type.fields }, ...inner];
}

function withField(type: ColumnType, path: string[], added: ColumnType): ColumnType {
  const [name, ...rest] = path;
  if (type.kind !== 'struct') {
    return { ...type, item: withField((type as any).item, rest, added) } as ColumnType;
  }
  if (rest.length === 0) return Types.struct([...type.fields, field(name, added)]);
  return Types.struct(
    type.fields.map((each) =>
      each.name === name ? field(name, withField(each.type, rest, added)) : each,
    ),
  );
}

export class RandomTables {
  readonly #numbers: Iterator<number>;
  #lastId = 0;

  constructor(
    seed: number,
    private readonly format: 'delta' | 'iceberg',
  ) {
    this.#numbers = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 50_000 }).values();
  }

  below(limit: number) {
    return this.#numbers.next().value % limit;
  }

  pick<T>(items: readonly T[]) {
    return items[this.below(items.length)];
  }

  /** An id that some row may have. */
  usedId() {
    return 1 + this.below(this.#lastId);
  }

  /** Rows with these ids, and then `count` with new ones. */
  rows(columns: readonly Column[], count: number, ids: number[] = []) {
    const newIds = Array.from({ length: count }, () => ++this.#lastId);
    return [...new Set([...ids, ...newIds])].map((id) => ({ ...this.#struct(columns), id }));
  }

  /** The path of a field that the schema lacks. */
  newField(columns: readonly Column[]) {
    const { path, fields } = this.pick(this.#changeableStructs(columns));
    const free = NEW_NAMES.filter((name) => !fields.some((each) => each.name === name));
    return {
      path: [...path, this.pick(free) ?? `f${this.below(1e6)}`],
      type: this.pick(NEW_TYPES),
    };
  }

  wider(columns: readonly Column[]) {
    const { path, type } = this.newField(columns);
    return (withField(Types.struct(columns), path, type) as any).fields as Column[];
  }

  /** The path of a field that can be renamed or dropped, and a free name beside it. */
  oldField(columns: readonly Column[]) {
    const candidates = this.#changeableStructs(columns).flatMap(({ path, fields }) =>
      fields
        .filter(({ name }) => name !== 'id' && name !== 'shop')
        .map(({ name }) => ({ path: [...path, name], siblings: fields })),
    );
    const { path, siblings } = this.pick(candidates);
    const free = NEW_NAMES.filter((name) => !siblings.some((each) => each.name === name));
    return {
      path,
      freeName: this.pick(free) ?? `f${this.below(1e6)}`,
      isLast: siblings.length === 1,
    };
  }

  /** deltalake cannot read a table in which a map's struct has changed. */
  #changeableStructs(columns: readonly Column[]) {
    const structs = structsIn(Types.struct(columns));
    return structs.filter(({ path }) => this.format === 'iceberg' || !path.includes('value'));
  }

  #struct(fields: readonly Column[]) {
    return Object.fromEntries(fields.map(({ name, type }) => [name, this.#value(type)]));
  }

  #value(type: ColumnType): unknown {
    // pyiceberg reads a null list or map of structs as an empty one.
    const mayBeNull = this.format === 'delta' || !('item' in type && type.item.kind === 'struct');
    if (mayBeNull && this.below(5) === 0) return null;
    if (type.kind === 'struct') return this.#struct(type.fields);
    if (type.kind === 'list') {
      return Array.from({ length: this.below(3) }, () => this.#value(type.item));
    }
    if (type.kind === 'map') return { k: this.#value(type.item) };
    return this.pick(LEAVES[type.kind]);
  }
}

/** A row as it reads after its table has gained fields. */
export function padded(value: any, type: ColumnType): any {
  if (value === null || value === undefined) return null;
  if (type.kind === 'list') return value.map((item: unknown) => padded(item, type.item));
  if (type.kind === 'map') {
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, padded(item, type.item)]),
    );
  }
  if (type.kind !== 'struct') return value;
  return Object.fromEntries(
    type.fields.map((each) => [each.name, padded(value[each.name], each.type)]),
  );
}
