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

/** The first relation of each path, with the paths that go on from it. */
function branchesOf(table: Table, paths: readonly string[]): Map<Relation, string[]> {
  const branches = new Map<Relation, string[]>();
  for (const path of paths) {
    const [name = '', ...rest] = path.split('.');
    const relation = relationFor(table, name);
    branches.set(relation, [
      ...(branches.get(relation) ?? []),
      ...(rest.length > 0 ? [rest.join('.')] : []),
    ]);
  }
  return branches;
}

/** The related rows of each key, in the order of their ids. */
async function relatedRows(
  store: TableStore,
  relation: Relation,
  keys: readonly unknown[],
  include: readonly string[],
): Promise<Map<unknown, Row[]>> {
  const { target, remote, through } = relation;
  const far = store.database.store(target);
  const links = through && (await readLinks(store, relation, keys));
  const batches: Row[][] = [];
  for (const batch of inBatches(
    links ? [...new Set(links.map(([, other]) => other))] : keys,
    MAX_IN_VALUES,
  )) {
    batches.push(await far.select({ where: { [remote.property.name]: { in: batch } } }));
  }
  const rows = await materialise(far, batches.flat(), { include });
  const byKey = new Map(links && rows.map((row) => [row[remote.property.name], row]));
  const pairs =
    links?.map(([own, other]) => [own, byKey.get(other)] as const) ??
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
  const instances = rows.map(
    select
      ? hydrator(
          table,
          select.map((name) => columnFor(table, name)),
        )
      : store.hydrate,
  );
  if (include.length === 0) return instances;
  for (const [relation, rest] of branchesOf(table, include)) {
    const { name, many, local } = relation;
    const keys = rows.map((row) => local.decode(row[local.name]) ?? null);
    const groups = await relatedRows(
      store,
      relation,
      [...new Set(keys)].filter((key) => key !== null),
      rest,
    );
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
