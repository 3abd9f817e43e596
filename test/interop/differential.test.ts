// Tenon and another writer take random turns on one table. Both must read the same rows at every version that is left.
import { randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { col, fromRows, fromTable, intoTable, Types, type Column } from 'tenonjs/etl';
import { openLake } from '../lake/lakes.js';
import { FIRST_COLUMNS, padded, RandomTables } from './random-tables.js';
import { useOtherWriters } from './table-writers.js';
import { asJson, byId } from './tables.js';

const RUNS = Number(process.env.PROPERTY_RUNS ?? 1);
const TURNS = 30;
const t = intoTable('t');
const otherWriter = useOtherWriters();

type Setup = [
  name: string,
  format: 'delta' | 'iceberg',
  partitionBy: string[],
  properties: Record<string, string>,
];

const SETUPS: Setup[] = [
  ['a plain Delta table', 'delta', [], { 'delta.checkpointInterval': '4' }],
  ['a Delta table with a change feed', 'delta', ['shop'], { 'delta.enableChangeDataFeed': 'true' }],
  ['a Delta table with column mapping', 'delta', ['shop'], { 'delta.columnMapping.mode': 'name' }],
  [
    'a Delta table with typed statistics and a short log',
    'delta',
    ['shop'],
    {
      'delta.checkpointInterval': '3',
      'delta.checkpoint.writeStatsAsStruct': 'true',
      'delta.checkpoint.writeStatsAsJson': 'false',
      'delta.logRetentionDuration': 'interval 0 seconds',
    },
  ],
  ['a plain Iceberg table', 'iceberg', [], {}],
  [
    'a partitioned Iceberg table',
    'iceberg',
    ['shop'],
    { 'history.expire.min-snapshots-to-keep': '3' },
  ],
];

/** Renames or drops a field of a table with column mapping, as Spark does, since deltalake cannot. */
function alterMappedField(log: string, next: string, path: string[], name: string | undefined) {
  const { metaData } = readdirSync(log)
    .filter((file) => file.endsWith('.json'))
    .flatMap((file) => readFileSync(join(log, file), 'utf8').trim().split('\n'))
    .map((line) => JSON.parse(line))
    .findLast((action) => action.metaData);
  const schema = JSON.parse(metaData.schemaString);
  let parent = schema;
  for (const step of path.slice(0, -1)) {
    parent =
      parent.elementType ??
      parent.valueType ??
      parent.fields.find((each) => each.name === step).type;
  }
  const index = parent.fields.findIndex((each) => each.name === path.at(-1));
  if (name) parent.fields[index].name = name;
  else parent.fields.splice(index, 1);
  const commitInfo = { timestamp: Date.now(), operation: 'CHANGE COLUMN' };
  const actions = [
    { commitInfo },
    { metaData: { ...metaData, schemaString: JSON.stringify(schema) } },
  ];
  writeFileSync(next, actions.map((action) => JSON.stringify(action)).join('\n'));
}

/** The rows that a change feed leads to. */
function replay(before: any[], changes: any[]) {
  const isRemoval = ({ _change_type: type }) => type === 'delete' || type === 'update_preimage';
  const rows = (list: any[]) => list.map(({ _change_type, ...row }) => row);
  const removed = rows(changes.filter(isRemoval));
  expect(before).toEqual(expect.arrayContaining(removed));
  const kept = before.filter(({ id }) => !removed.some((row) => row.id === id));
  return byId([...kept, ...rows(changes.filter((row) => !isRemoval(row)))]);
}

async function takeTurns([, format, partitionBy, properties]: Setup, seed: number) {
  const { lake, write, root, logFile } = await openLake();
  const random = new RandomTables(seed, format);
  const other = otherWriter(format, join(root, 't'));
  const ours = async (version?: number, source = fromTable('t', { version })) =>
    byId(asJson(await lake.rows(source)));
  const theirs = async (version?: number) => byId(await other('read', version));
  const hasFeed = 'delta.enableChangeDataFeed' in properties;
  const isMapped = 'delta.columnMapping.mode' in properties;
  /** The rows of each version that must still be readable. */
  const versions = new Map<number, any[]>();
  /** An Iceberg tag keeps its version through every vacuum. */
  const tagged = new Set<number>();
  let columns: readonly Column[] = FIRST_COLUMNS;
  let rows: any[] = [];

  /** `kept` are the rows that the write must leave beside its own. */
  async function load(target, added: any[], kept: any[], schema = columns) {
    const { version } = await write(fromRows(added, schema), target);
    const widen = (row: unknown) => padded(row, Types.struct(schema));
    const expected = byId([...kept, ...added].map(widen));
    expect(await theirs()).toEqual(expected);
    if (hasFeed) expect(replay(rows.map(widen), await other('changes', version))).toEqual(expected);
  }
  const notIn = (added: any[]) => rows.filter(({ id }) => !added.some((row) => row.id === id));
  const someRows = () => random.rows(columns, 1, [random.usedId(), random.usedId()]);
  async function alterField(isDrop: boolean) {
    const { path, freeName, isLast } = random.oldField(columns);
    const name = isDrop && !isLast ? undefined : freeName;
    if (format === 'iceberg') {
      return name ? other('rename_field', path, name) : other('drop_field', path);
    }
    alterMappedField(
      join(root, 't/_delta_log'),
      logFile('t', (await other('version')) + 1),
      path,
      name,
    );
  }

  const turns: Record<string, () => Promise<unknown>> = {
    append: () => load(t.append(), random.rows(columns, 3), rows),
    replace: () => load(t.replace(), random.rows(columns, 4), []),
    upsert: (added = someRows()) => load(t.upsert({ keys: ['id'] }), added, notIn(added)),
    mergeOverwrite: (added = someRows()) =>
      load(t.mergeOverwrite({ keys: ['id'] }), added, notIn(added)),
    replaceWhere(from = random.usedId()) {
      const kept = rows.filter(({ id }) => id < from);
      return load(t.replaceWhere(col('id').gte(from)), random.rows(columns, 1), kept);
    },
    evolve(schema = random.wider(columns)) {
      const added = random.rows(schema, 1, [random.usedId()]);
      return load(t.upsert({ keys: ['id'], schema: 'evolve' }), added, notIn(added), schema);
    },
    async compact() {
      await lake.compact('t');
      expect(await theirs()).toEqual(rows);
    },
    vacuum: () => lake.vacuum('t'),
    async forcedVacuum() {
      await lake.vacuum('t', { retention: 0, force: true });
      for (const version of versions.keys()) if (!tagged.has(version)) versions.delete(version);
      expect(await theirs()).toEqual(rows);
    },
    theirAppend: () => other('append', columns, random.rows(columns, 3)),
    theirOverwrite: () => other('overwrite', columns, random.rows(columns, 3)),
    theirDelete: () => other('delete', `id = ${random.usedId()}`),
    ...(!isMapped && {
      theirEvolve: (schema = random.wider(columns)) =>
        other('evolve', schema, random.rows(schema, 2)),
    }),
    ...((isMapped || format === 'iceberg') && {
      theirRename: () => alterField(false),
      theirDrop: () => alterField(true),
    }),
    ...(format === 'delta' && { theirCheckpoint: () => other('checkpoint') }),
    ...(format === 'delta' && !isMapped && { theirCompact: () => other('compact') }),
    ...(format === 'iceberg' && {
      theirNewField({ path, type } = random.newField(columns)) {
        return other('add_field', path, type);
      },
      async theirTag() {
        tagged.add(await other('version'));
        await other('tag', randomUUID());
      },
    }),
  };

  await other('create', columns, random.rows(columns, 5), partitionBy, properties);
  const taken: string[] = [];
  try {
    for (let turn = 0; turn <= TURNS; turn++) {
      rows = await theirs();
      expect(await ours()).toEqual(rows);
      const from = random.usedId();
      const filtered = rows.filter(({ id }) => id >= from);
      expect(await ours(undefined, fromTable('t').where(col('id').gte(from)))).toEqual(filtered);
      expect(byId(await other('read', null, `id >= ${from}`))).toEqual(filtered);
      columns = await lake.columns(fromTable('t'));
      versions.set(await other('version'), rows);
      // With no retention, a log keeps only what its last checkpoint needs.
      const isKept = (version: number) =>
        !('delta.logRetentionDuration' in properties) || version === Math.max(...versions.keys());
      const checked = turn === TURNS ? [...versions.keys()] : [random.pick([...versions.keys()])];
      for (const version of checked.filter(isKept)) {
        expect(await ours(version)).toEqual(versions.get(version));
        expect(await theirs(version)).toEqual(versions.get(version));
      }
      if (turn === TURNS) break;
      taken.push(random.pick(Object.keys(turns)));
      await turns[taken.at(-1)!]();
    }
  } catch (cause) {
    throw new Error(`After ${taken.join(', ')}`, { cause });
  }
}

describe.each(SETUPS)('%s', (...setup) => {
  const firstSeed = 1000 * SETUPS.findIndex(([name]) => name === setup[0]);
  const seeds = Array.from({ length: RUNS }, (_, run) => firstSeed + run);
  test.each(seeds)('reads the same on both sides, with seed %i', (seed) => takeTurns(setup, seed));
});
