import { IngestError } from 'tenonjs/etl';
import { columns, inbox, query, SINKS } from './contracts.js';

describe.each(Object.entries(SINKS))('%s', (_, accepted) => {
  test('an overwrite replaces the accepted and the rejected rows', async () => {
    const box = inbox({ sink: { accepted } }, { 'a.csv': 'id,name\n1,ash\nx,elm\n' });
    await box.run();
    box.drop({ 'a.csv': 'id,name\n1,oak\n' });
    await box.run();
    expect(await box.accepted()).toEqual(['1|oak']);
    expect(box.list('bad')).toEqual([]);
  });

  test('an append compares keys with the rows that are there', async () => {
    const box = inbox(
      { sink: { accepted, write_mode: 'append' } },
      { 'a.csv': 'id,name\n1,ash\n' },
    );
    await box.run();
    box.drop({ 'a.csv': 'id,name\n1,elm\n2,oak\n2,fir\n1,yew\n' });
    const { report } = await box.run();
    expect((await box.accepted()).sort()).toEqual(['1|ash', '2|oak']);
    expect(report.unique_constraints).toMatchObject([
      { batch_duplicates_count: 1, target_duplicates_count: 2 },
    ]);
  });
});

describe.each(Object.entries(SINKS).slice(1))('a merge into %s', (_, accepted) => {
  const schema = { columns: columns('id:int64 mail# seen'), primary_key: ['id'] };
  const merging = async (mode: string, ...days: string[]) => {
    const box = inbox({
      schema,
      sink: { write_mode: mode, accepted: { ...accepted, merge: { ignore_columns: ['seen'] } } },
    });
    let last;
    for (const rows of days) {
      box.drop({ 'a.csv': `id,mail,seen\n${rows.replaceAll(' ', '\n')}\n` });
      last = await box.run();
    }
    return { ...box, output: last!.report.accepted_output };
  };

  test('updates and inserts', async () => {
    const { output, accepted: rows } = await merging(
      'merge_scd1',
      '1,a,old 2,b,old',
      '2,B,new 3,c,new',
    );
    expect(await rows()).toEqual(['1|a|old', '2|B|old', '3|c|new']);
    expect(output).toMatchObject({
      inserted_count: 1,
      updated_count: 1,
      target_rows_before: 2,
      target_rows_after: 3,
    });
  });

  test('keeps a version for each change', async () => {
    const { output, accepted: rows } = await merging(
      'merge_scd2',
      '1,a,old 2,b,old 4,d,old',
      '1,a,new 2,B,new 3,c,new',
    );
    expect(await rows('id, mail, seen, __floe_is_current')).toEqual([
      '1|a|old|true',
      '2|B|new|true',
      '2|b|old|false',
      '3|c|new|true',
      '4|d|old|true',
    ]);
    const [next, closed] = (await rows('id, mail, __floe_valid_from, __floe_valid_to'))
      .slice(1)
      .map((row) => {
        const [, , validFrom, validTo] = row.split('|');
        return { validFrom, validTo };
      });
    expect(closed.validTo).toBe(next.validFrom);
    expect(next.validTo).toBe('null');
    expect(output).toMatchObject({
      inserted_count: 2,
      closed_count: 1,
      unchanged_count: 1,
      target_rows_after: 5,
    });
  });

  test.each(['merge_scd1', 'merge_scd2'])(
    '%s lets only current rows hold their other keys',
    async (mode) => {
      // 1 and 2 swap theirs, and 5 takes one that was given up. 3 wants that of 4, and so keeps the one that 6 wants.
      const box = await merging(mode, '1,a, 2,b, 3,c, 4,z,', '4,d,', '1,b, 2,a, 5,z, 3,d, 6,c,');
      expect(await box.rejected()).toEqual(['3|d|null|3|unique mail', '6|c|null|4|unique mail']);
    },
  );

  test('under warn, rejects only what it cannot place', async () => {
    const box = inbox(
      { schema, policy: { severity: 'warn' }, sink: { write_mode: 'merge_scd1', accepted } },
      { 'a.csv': 'id,mail\n1,a\n1,b\n,c\n2,a\n' },
    );
    expect((await box.run()).counts).toEqual([4, 2, 2]);
    expect(await box.accepted('id')).toEqual(['1', '2']);
    expect(await box.rejected()).toHaveLength(2);
  });
});

test('a Delta table is partitioned, and gets new columns only if the contract allows it', async () => {
  const accepted = { format: 'delta', partition_by: ['name'], options: { compression: 'zstd' } };
  const box = inbox({ sink: { write_mode: 'append', accepted } }, { 'a.csv': 'id,name\n1,ash\n' });
  await box.run();
  expect(
    await query(`SELECT DISTINCT compression FROM parquet_metadata('${box.at('ok')}/name=ash/*')`),
  ).toEqual(['ZSTD']);
  box.drop({ 'a.csv': 'id,name,age\n2,elm,4\nx,,\n' });
  const schema = { columns: columns('id:int64!# name age:int8') };
  box.declare({ schema });
  const error = await box.run({ runId: 'r' }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(IngestError);
  expect(error.message).toMatch(/no column "age"[^]*add_columns/);
  expect(box.list('bad')).toEqual([]);
  expect(JSON.parse(box.read('report/run_r/run.summary.json')).run).toMatchObject({
    status: 'failed',
    exit_code: 1,
  });
  box.declare({ schema: { ...schema, schema_evolution: { mode: 'add_columns' } } });
  expect((await box.run()).report.schema_evolution).toMatchObject({
    applied: true,
    added_columns: ['age'],
  });
  expect(await box.accepted()).toEqual(['1|ash|null', '2|elm|4']);
});

test.each([{ table: 'raw.things' }, { schema: 'raw', table: 'things' }])(
  'the DuckDB table %j is written in its schema',
  async (duckdb) => {
    const box = inbox(
      { sink: { accepted: { format: 'duckdb', duckdb } } },
      { 'a.csv': 'id,name\n1,ash\n' },
    );
    await box.run();
    expect(await query(`ATTACH '${box.at('ok')}' AS d; FROM d.raw.things`)).toEqual(['1|ash']);
  },
);

test('an append writes milliseconds if the earlier Parquet parts have them', async () => {
  const box = inbox(
    { sink: { write_mode: 'append' }, schema: { columns: columns('id:int64 seen:datetime') } },
    { 'a.csv': 'id,seen\n2,2026-03-04 10:00:00.5\n' },
  );
  box.save('ok/part-00000.parquet', '');
  await query(
    `COPY (SELECT 1::BIGINT AS id, TIMESTAMP_MS '2026-03-03 09:00:00' AS seen) TO '${box.at('ok/part-00000.parquet')}'`,
  );
  await box.run();
  expect(
    await query(
      `SELECT converted_type FROM parquet_schema('${box.at('ok')}/*.parquet') WHERE name = 'seen'`,
    ),
  ).toEqual(['TIMESTAMP_MILLIS', 'TIMESTAMP_MILLIS']);
});

test('Parquet is split by size, and an overwrite leaves files that are not its parts', async () => {
  const options = { max_size_per_file: 20_000, row_group_size: 2048, compression: 'gzip' };
  const box = inbox(
    { sink: { accepted: { options } } },
    { 'a.csv': `id,name\n${Array.from({ length: 30_000 }, (_, n) => `${n},n${n}\n`).join('')}` },
  );
  box.save('ok/README.txt', 'mine');
  const { report } = await box.run();
  expect(report.accepted_output.files_written).toBeGreaterThan(2);
  expect(await box.accepted('count(DISTINCT id)')).toEqual(['30000']);
  box.drop({ 'a.csv': 'id,name\n' });
  await box.run();
  expect(box.list('ok')).toEqual(['README.txt', 'part-00000.parquet']);
  expect(await box.accepted()).toEqual([]);
});
