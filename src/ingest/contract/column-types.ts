import { Types, type ColumnType } from '../../lake/index.js';
import { bareWord } from './shapes.js';

interface ContractType {
  readonly type: ColumnType;
  readonly unsigned?: string;
}

const TYPES: Readonly<Record<string, ContractType>> = {
  string: { type: Types.string },
  boolean: { type: Types.boolean },
  int8: { type: Types.int8 },
  int16: { type: Types.int16 },
  int32: { type: Types.int32 },
  int64: { type: Types.int64 },
  uint8: { type: Types.int16, unsigned: 'UTINYINT' },
  uint16: { type: Types.int32, unsigned: 'USMALLINT' },
  uint32: { type: Types.int64, unsigned: 'UINTEGER' },
  uint64: { type: Types.decimal(20, 0), unsigned: 'UBIGINT' },
  float32: { type: Types.float32 },
  float64: { type: Types.float64 },
  date: { type: Types.date },
  time: { type: Types.time },
  datetime: { type: Types.datetime({ timeZone: null }) },
};

const ALIASES = new Map(
  Object.entries({
    string: ['str', 'text'],
    boolean: ['bool'],
    int64: ['int', 'integer', 'long'],
    float64: ['number', 'float', 'double', 'decimal'],
    datetime: ['timestamp'],
  }).flatMap(([name, aliases]) => aliases.map((alias) => [alias, name] as const)),
);

export const TYPE_NAMES = [...Object.keys(TYPES), 'decimal(18, 2)'];

/** Returns the type that a contract means by a name, or undefined if there is none. */
export function contractType(name: string): ContractType | undefined {
  const word = bareWord(name);
  const [precision = 0, scale = 0] =
    /^decimal\((\d+), ?(\d+)\)$/.exec(word)?.slice(1).map(Number) ?? [];
  if (precision >= 1 && precision <= 38 && scale <= precision) {
    return { type: Types.decimal(precision, scale) };
  }
  return Object.hasOwn(TYPES, word) ? TYPES[word] : TYPES[ALIASES.get(word) ?? ''];
}
