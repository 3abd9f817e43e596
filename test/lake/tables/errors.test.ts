import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { fromTable, intoTable } from 'tenonjs/etl';
import { onEachFormat, openLake as openAnyLake } from '../lakes.js';

const t = intoTable('t');

onEachFormat(({ openLake }) => {
  test.each([
    [{ id: 1, _tenon_x: 1 }, 'id', 'names that begin with _tenon_ are reserved'],
    [{ id: 1 }, 'id', 'would have no column but those that it is partitioned by'],
    [{ id: 1, ratio: 0.5 }, 'ratio', 'cannot be partitioned by "ratio", which is float64'],
    [{ id: 1, code: 'é'.repeat(41) }, 'code', 'too long to partition by'],
  ])('no table is made from %j, partitioned by %s', async (row, column, message) => {
    const { write, lake } = await openLake();
    await expect(write([row], t.append().partitionBy(column))).rejects.toThrow(message);
    expect(await lake.exists('t')).toBe(false);
  });

  test('a read from before the first commit is rejected', async () => {
    const { write, read } = await openLake();
    await write([{ id: 1 }], t.append());
    await expect(read(fromTable('t', { at: new Date(0) }))).rejects.toThrow(
      'has no version from "1970-01-01T00:00:00.000Z" or before',
    );
  });
});

test('a size or a time that cannot be parsed is rejected by the name of its option', async () => {
  const { write, lake } = await openAnyLake();
  await write([{ id: 1 }], t.append());
  const invalid: any = 'a lot';
  await expect(lake.compact('t', { targetSize: invalid })).rejects.toThrow('"targetSize" must be');
  await expect(lake.vacuum('t', { retention: invalid })).rejects.toThrow('"retention" must be');
  await expect(lake.vacuum('t', { logRetention: invalid })).rejects.toThrow(
    '"logRetention" must be',
  );
});

describe("the folder of a catalog's Iceberg table", () => {
  /** The table is at version 5, and its folder also has a metadata file of another table. */
  async function withOtherTable(name: string, msLater: number) {
    const tools = await openAnyLake({ etl: { format: 'iceberg' } });
    await tools.write([{ id: 1 }], t.append());
    const file = join(tools.root, 't/metadata/00005-a.metadata.json');
    renameSync(join(tools.root, 't/metadata/v1.metadata.json'), file);
    const metadata = JSON.parse(readFileSync(file, 'utf8'));
    const otherMetadata = {
      ...metadata,
      'table-uuid': 'other',
      'last-updated-ms': metadata['last-updated-ms'] + msLater,
    };
    tools.save(`t/metadata/${name}.metadata.json`, JSON.stringify(otherMetadata));
    return tools;
  }

  test('is read if the other table there is older', async () => {
    const { lines } = await withOtherTable('00000-b', -1);
    expect(await lines('t')).toEqual(['1']);
  });

  test('is not read if the other table there is newer', async () => {
    const { lines } = await withOtherTable('00000-b', 1);
    await expect(lines('t')).rejects.toThrow('has the metadata of several tables');
  });

  test('is not read if two files have the highest version', async () => {
    const { lines } = await withOtherTable('00005-b', -1);
    await expect(lines('t')).rejects.toThrow('two metadata files of version 5, of several tables');
  });
});
