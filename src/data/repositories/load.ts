import { suggest } from '../../core/index.js';
import { outputKey } from '../../model/index.js';
import { invalidQuery } from '../errors.js';
import { columnFor, MAX_IN_VALUES } from '../sql/where-sql.js';
import { hydrator } from '../tables/hydrate.js';
import type { Relation, Table } from '../tables/table.js';
import { inBatches } from './batches.js';
import { readLinks } from './links.js';
import type { Query, Row } from './query.js';
import type { TableStore } from './table-store.js';

export function relationFor(table: Table, name: string): Relation {
  const relation = table.relations.get(name);
  if (relation) return relation;
  throw invalidQuery(
    `${table.model.name} has no relation "${name}".`,
    suggest(name, [...table.relations.keys()]),
  );
}

/** Groups paths by their first relation, and keeps the rest of each path. */
function branchesOf(table: Table, paths: readonly string[]): Map<Relation, string[]> {
  const branches = new Map<Relation, string[]>();
  for (const path of paths) {
    const [name = '', ...rest] = path.split('.');
    const relation = relationFor(table, name);
    const subpaths = branches.get(relation) ?? [];
    if (rest.length > 0) subpaths.push(rest.join('.'));
    branches.set(relation, subpaths);
  }
  return branches;
}

/** Loads the related rows of each key, in the order of their ids. */
async function relatedRows(
  store: TableStore,
  relation: Relation,
  keys: readonly unknown[],
  include: readonly string[],
): Promise<Map<unknown, Row[]>> {
  const { target, remote, through } = relation;
  const targetStore = store.database.store(target);
  const links = through && (await readLinks(store, relation, keys));
  const batches: Row[][] = [];
  const remoteKeys = links ? [...new Set(links.map(([, remoteId]) => remoteId))] : keys;
  for (const batch of inBatches(remoteKeys, MAX_IN_VALUES)) {
    batches.push(await targetStore.select({ where: { [remote.property.name]: { in: batch } } }));
  }
  const rows = await materialise(targetStore, batches.flat(), { include });
  const byKey = new Map(links && rows.map((row) => [row[remote.property.name], row]));
  const pairs =
    links?.map(([localId, remoteId]) => [localId, byKey.get(remoteId)] as const) ??
    rows.map((row) => [row[remote.property.name], row] as const);
  const groups = new Map<unknown, Row[]>(keys.map((key) => [key, []]));
  for (const [key, row] of pairs) if (row) groups.get(key)?.push(row);
  return groups;
}

/** Makes instances of stored rows, and loads each included relation for all of them at once. */
export async function materialise(
  store: TableStore,
  rows: readonly Row[],
  { select, include = [] }: Query,
): Promise<Row[]> {
  const { table } = store;
  const selected = select ? select.map((name) => columnFor(table, name)) : undefined;
  const instances = rows.map(selected ? hydrator(table, selected) : store.hydrate);
  if (include.length === 0) return instances;
  for (const [relation, rest] of branchesOf(table, include)) {
    const { name, many, local } = relation;
    const keys = rows.map((row) => local.decode(row[local.name]) ?? null);
    const distinctKeys = [...new Set(keys)].filter((key) => key !== null);
    const groups = await relatedRows(store, relation, distinctKeys, rest);
    const enumerable = table.model.properties.some(
      (property) => property.name === name && outputKey(property) !== undefined,
    );
    instances.forEach((instance, index) => {
      const related = groups.get(keys[index]) ?? [];
      Object.defineProperty(instance, name, {
        value: many ? related : (related[0] ?? null),
        enumerable,
        writable: true,
        configurable: true,
      });
    });
  }
  return instances;
}
