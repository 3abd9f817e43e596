// Tenon writes no delete files, so these tests add them to its tables as a merge-on-read writer would.
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { intoFile, intoTable } from 'tenonjs/etl';
import { avroEncoder, decodeAvro } from '../../../../src/lake/files/avro-container.js';
import { openLake } from '../../lakes.js';

const t = intoTable('t');
const POSITION_DELETES = 1;
const EQUALITY_DELETES = 2;

const record = (name: string, fields: Record<string, unknown>) => ({
  type: 'record',
  name,
  fields: Object.entries(fields).map(([field, type]) => ({ name: field, type })),
});

const DELETE_ENTRY = record('manifest_entry', {
  status: 'int',
  snapshot_id: ['null', 'long'],
  data_file: record('r2', {
    content: 'int',
    file_path: 'string',
    file_format: 'string',
    partition: record('r102', {}),
    record_count: 'long',
    file_size_in_bytes: 'long',
    equality_ids: { type: 'array', items: 'int' },
  }),
});

async function writeAvro(path: string, schema: unknown, records: object[]) {
  const encoder = await avroEncoder(schema, 'deflate', {});
  writeFileSync(path, Buffer.concat([encoder.header, await encoder.block(records)]));
}

/** Makes a table of two commits. `addDeletes` puts a delete file into the second. */
async function tableOfTwoCommits() {
  const tools = await openLake({ etl: { format: 'iceberg' } });
  const { write, root, dataFiles } = tools;
  await write(
    [
      { id: 1, name: 'ash' },
      { id: 2, name: 'elm' },
      { id: 3, name: null },
    ],
    t.append(),
  );
  const firstFile = `file://${join(root, 't', dataFiles('t')[0])}`;
  await write([{ id: 2, name: 'oak' }], t.append());
  const metadata = JSON.parse(readFileSync(join(root, 't/metadata/v2.metadata.json'), 'utf8'));
  const listPath = metadata.snapshots[1]['manifest-list'].replace('file://', '');

  async function addDeletes(content: number, rows: object[], equalityIds: number[] = []) {
    const list = await decodeAvro(readFileSync(listPath), listPath, (listed) => listed);
    const file = join(root, `t/data/deletes-${list.records.length}.parquet`);
    const manifest = join(root, `t/metadata/deletes-${list.records.length}.avro`);
    await write(rows, intoFile(file));
    const deleteFile = {
      content,
      file_path: file,
      file_format: 'PARQUET',
      partition: {},
      record_count: BigInt(rows.length),
      file_size_in_bytes: BigInt(statSync(file).size),
      equality_ids: equalityIds,
    };
    await writeAvro(manifest, DELETE_ENTRY, [
      { status: 1, snapshot_id: null, data_file: deleteFile },
    ]);
    const listed = { ...list.records[0], manifest_path: manifest, content: 1, sequence_number: 2n };
    await writeAvro(listPath, list.schema, [listed, ...list.records]);
  }
  return { ...tools, firstFile, addDeletes };
}

test('a position delete hides that row of the file that it names', async () => {
  const { addDeletes, firstFile, lines } = await tableOfTwoCommits();
  await addDeletes(POSITION_DELETES, [{ file_path: firstFile, pos: 0 }]);
  expect(await lines('t')).toEqual(['2 elm', '2 oak', '3 null']);
});

test('an equality delete hides the matching rows of earlier commits only', async () => {
  const { addDeletes, lines } = await tableOfTwoCommits();
  await addDeletes(EQUALITY_DELETES, [{ id: 2 }], [1]);
  expect(await lines('t')).toEqual(['1 ash', '2 oak', '3 null']);
});

test('deletes of both kinds and by different columns apply together, and null matches null', async () => {
  const { addDeletes, firstFile, lines } = await tableOfTwoCommits();
  await addDeletes(POSITION_DELETES, [{ file_path: firstFile, pos: 0 }]);
  await addDeletes(EQUALITY_DELETES, [{ id: 2 }], [1]);
  await addDeletes(EQUALITY_DELETES, [{ name: 'fir' }, { name: null }], [2]);
  expect(await lines('t')).toEqual(['2 oak']);
});

test('a compaction applies the deletes, and drops their files from the table', async () => {
  const { addDeletes, firstFile, lines, lake } = await tableOfTwoCommits();
  await addDeletes(POSITION_DELETES, [{ file_path: firstFile, pos: 0 }]);
  await addDeletes(EQUALITY_DELETES, [{ id: 2 }], [1]);
  await lake.compact('t');
  expect(await lines('t')).toEqual(['2 oak', '3 null']);
  const [latest] = await lake.history('t');
  expect(latest.metrics).toMatchObject({ 'total-records': '2', 'total-delete-files': '0' });
});
