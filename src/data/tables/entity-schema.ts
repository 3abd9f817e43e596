import {
  EntitySchema,
  type EntitySchemaColumnOptions,
  type EntitySchemaRelationOptions,
  type EntityTarget,
} from 'typeorm';
import type { Column } from './column.js';
import type { Relation, Table } from './table.js';

/**
 * TypeORM uses these types only to convert values. Tenon makes the tables itself, and its columns
 * decode the other types.
 */
const TYPES: Partial<Record<string, EntitySchemaColumnOptions['type']>> = {
  integer: 'integer',
  bigint: 'bigint',
  boolean: 'boolean',
  date: 'date',
  datetime: Date,
};

function columnOptions(column: Column): EntitySchemaColumnOptions {
  const { spec, name, nullable, definition } = column;
  const convertsItself = definition.type === 'json' || definition.type === 'decimal';
  return {
    type: TYPES[definition.type] ?? 'text',
    name,
    nullable,
    primary: definition.primary,
    generated: definition.generated ? 'increment' : undefined,
    deleteDate: spec.role === 'deletedAt',
    transformer: {
      to: (value: unknown) =>
        convertsItself && value !== undefined ? column.encode(value) : value,
      from: column.decode,
    },
  };
}

/** TypeORM calls a function to get the class, whatever its types say. */
const lazily =
  ({ model }: Table): EntityTarget<object> =>
  () =>
    model.target;

/** TypeORM can join the far side of a foreign key only through a relation on the side that has it. */
function owningRelationName(table: Table, key: Column): string {
  return (
    [...table.relations.values()].find(({ local }) => local === key)?.name ??
    `${key.property.name}Row`
  );
}

function inverseOptions({ many, target, remote, through }: Relation): EntitySchemaRelationOptions {
  if (!through) {
    return {
      type: many ? 'one-to-many' : 'one-to-one',
      target: lazily(target),
      inverseSide: owningRelationName(target, remote),
    };
  }
  const joinTable = {
    name: through.name,
    joinColumn: { name: through.localColumn },
    inverseJoinColumn: { name: through.remoteColumn },
  };
  return { type: 'many-to-many', target: lazily(target), joinTable };
}

function relationsOf(table: Table): Record<string, EntitySchemaRelationOptions> {
  const owningOptions = (key: Column, target: Table): EntitySchemaRelationOptions => ({
    type: 'many-to-one',
    target: lazily(target),
    joinColumn: { name: key.name },
    persistence: false,
  });
  const relations = new Map<string, EntitySchemaRelationOptions>();
  for (const [key, target] of table.references) {
    relations.set(owningRelationName(table, key), owningOptions(key, target));
  }
  for (const relation of table.relations.values()) {
    const { name, local, target } = relation;
    relations.set(
      name,
      local === table.id ? inverseOptions(relation) : owningOptions(local, target),
    );
  }
  return Object.fromEntries(relations);
}

/** Describes the table to TypeORM, for its query builder. */
export function entitySchemaOf(table: Table): EntitySchema {
  return new EntitySchema<Record<string, unknown>>({
    name: table.model.name,
    target: table.model.target,
    tableName: table.name,
    synchronize: false,
    columns: Object.fromEntries(
      table.columns.map((column) => [column.property.name, columnOptions(column)]),
    ),
    relations: relationsOf(table),
  });
}
