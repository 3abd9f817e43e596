import { suggest } from '../../core/index.js';
import type { RelationSpec } from '../../model/index.js';
import { isSafeName, NAME_FIX } from '../schema/definitions.js';
import type { Column } from './column.js';
import type { Junction, Relation, Table } from './table.js';

/** What is wrong, as the end of a sentence, and its fix. */
export type FieldProblem = [predicate: string, fix: string];

const keysTo = (from: Table, to: Table): Column[] =>
  [...from.references].filter(([, target]) => target === to).map(([column]) => column);

const isUnique = (table: Table, column: Column): boolean =>
  table.indexes.some(
    ({ unique, columns }) => unique && columns.length === 1 && columns[0] === column,
  );

export function checkReference(
  { spec, nullable }: Column,
  target: Table,
): FieldProblem | undefined {
  const { kind } = target.id.spec;
  const { onDelete = 'restrict' } = spec.options;
  const actions = ['restrict', 'cascade', 'set null'];
  if (spec.kind !== kind) {
    return [
      `refers to ${target.model.name}, whose id is of another type.`,
      `Make it a Field.${kind}().`,
    ];
  }
  if (!actions.includes(onDelete)) {
    return [`has the unknown onDelete "${onDelete}".`, suggest(onDelete, actions)];
  }
  return onDelete === 'set null' && !nullable
    ? ['is set to null on delete, but cannot be null.', 'Make it nullable.']
    : undefined;
}

function junctionOf(
  { through, columns }: RelationSpec,
  table: Table,
  target: Table,
): Junction | FieldProblem {
  const keyOf = ({ model: { name } }: Table): string =>
    `${name.charAt(0).toLowerCase()}${name.slice(1)}Id`;
  const [localColumn, remoteColumn] = columns ?? [keyOf(table), keyOf(target)];
  if (through === undefined) return ['names no table of links.', "Add { through: 'a_b' }."];
  if (localColumn === remoteColumn) {
    return [
      'links a model to itself, so both its columns have one name.',
      "Name them, as in columns: ['followerId', 'followedId'].",
    ];
  }
  return [through, localColumn, remoteColumn].every(isSafeName)
    ? { name: through, localColumn, remoteColumn }
    : ['has a table or column name that cannot be used.', NAME_FIX];
}

/** Finds the keys of a relation. The foreign keys of both tables must already be known. */
export function planRelation(
  name: string,
  spec: RelationSpec,
  table: Table,
  target: Table,
): Relation | FieldProblem {
  const { type, by } = spec;
  if (type === 'manyToMany') {
    const through = junctionOf(spec, table, target);
    return Array.isArray(through)
      ? through
      : { name, many: true, target, local: table.id, remote: target.id, through };
  }
  const many = type === 'toMany';
  const isNamed = ({ property }: Column): boolean => by === undefined || property.name === by;
  const localKeys = many ? [] : keysTo(table, target).filter(isNamed);
  const isLocal = localKeys.length > 0;
  const canFollowBack = (column: Column): boolean =>
    isNamed(column) && (many || isUnique(target, column));
  const [key, secondKey] = isLocal ? localKeys : keysTo(target, table).filter(canFollowBack);
  if (secondKey) {
    return [
      'could follow several foreign keys.',
      `Name one, as in { by: '${secondKey.property.name}' }.`,
    ];
  }
  if (key) {
    return isLocal
      ? { name, many, target, local: key, remote: target.id }
      : { name, many, target, local: table.id, remote: key };
  }
  const child = many ? target : table;
  const parent = many ? table : target;
  const field = `@Field.${parent.id.spec.kind}({ references: () => ${parent.model.target.name} })`;
  const keyName = by === undefined ? '' : ` "${by}"`;
  return [
    `has no foreign key${keyName} to follow.`,
    `Give ${child.model.target.name} a field with ${field}.`,
  ];
}
