import { EntitySchema, type EntitySchemaColumnOptions } from 'typeorm';
import { ValidationRun } from '../model/index.js';
import { isJsonKind } from './stored-value.js';
import type { Column, Table } from './table.js';

/** A default that the database knows too, so that the column can be added to a table with rows. */
function defaultOf({ spec, check, encode }: Column): boolean | number | (() => string) | undefined {
  const given = spec.role === 'version' ? 1 : spec.options.default;
  if (given === undefined || given === null) return undefined;
  if (typeof given === 'boolean') return given;
  const stored = encode(check(given, new ValidationRun()));
  if (typeof stored === 'number') return stored;
  // TypeORM writes a string default between quotes as it is.
  return () => `'${String(stored).replaceAll("'", "''")}'`;
}

function columnOptions(column: Column): EntitySchemaColumnOptions {
  const { spec, name, nullable, type } = column;
  const convertsItself = isJsonKind(spec) || spec.kind === 'decimal';
  return {
    ...type.definition,
    name,
    nullable,
    primary: spec.role === 'id',
    generated: spec.role === 'id' && spec.kind === 'integer' ? 'increment' : undefined,
    unique: spec.options.unique,
    default: defaultOf(column),
    transformer: {
      to: (value: unknown) =>
        convertsItself && value !== undefined ? column.encode(value) : value,
      from: column.decode,
    },
  };
}

/** The table as TypeORM knows it, for its schema builder and its query builder. */
export function entitySchemaOf({ model, name, columns }: Table): EntitySchema {
  return new EntitySchema<Record<string, unknown>>({
    name: model.name,
    target: model.target,
    tableName: name,
    columns: Object.fromEntries(
      columns.map((column) => [column.property.name, columnOptions(column)]),
    ),
    indices: columns
      .filter(({ spec: { options } }) => options.index && !options.unique)
      .map(({ property }) => ({ columns: [property.name] })),
  });
}
