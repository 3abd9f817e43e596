import { cpSync, mkdirSync, rmSync } from 'node:fs';
import writeXlsx from 'write-excel-file/node';
import { columns, inbox } from '../ingest/contracts.js';
import { peer } from './peer.js';

const COLUMNS = columns('id:int64!# name! score:float64 ok:bool day:date seen:datetime');
const HEADINGS = COLUMNS.map(({ name }) => name);
const FIRST = [
  ['1', 'ash', '1.5', 'true', '2026-03-04', '2026-03-04T10:00:00'],
  ['2', '', 'high', 'maybe', '2026-02-30', '2026-03-04'],
  ['1', 'elm', '', '0', '', ''],
  ['', 'oak', '-2e3', 'FALSE', 'soon', '2026-03-04T10:00:00Z'],
  ['3', 'fir', '4', '1', '2026-03-05', ''],
];
const SECOND = [
  ['4', 'yew', '', '', '', ''],
  ['3', 'FIR', '4', '1', '2026-03-05', ''],
  ['2', 'box', '7', '', '', ''],
];

const objects = (rows: string[][]) =>
  rows.map((row) => Object.fromEntries(row.map((cell, place) => [HEADINGS[place], cell || null])));
const delimited = (between: string) => (rows: string[][]) =>
  [HEADINGS, ...rows].map((row) => `${row.join(between)}\n`).join('');
const csv = delimited(';');
const FILES = { 'a.csv': csv(FIRST), 'b.csv': csv(SECOND) };

/** Without what may differ: the wording, the sizes and names of parts, the times, and our additions. */
function comparable(report: any) {
  const own =
    /^(message|warning|notices|options|part_files|total_bytes_written|avg_file_size_mb|merge_elapsed_ms|files_written|parts_written|small_files_count|table_version|hint)$/;
  return JSON.parse(
    JSON.stringify(report, (key, value) => (own.test(key) ? undefined : value))
      .replace(/part-[\da-f-]{5,36}/g, 'part')
      .replace(/__src-\w+/g, ''),
  );
}

/** Under abort, Floe stops at the casts. */
const reasonsOf = ({ row_index: row, errors }: any) => [
  row,
  errors.some(({ rule }: any) => rule === 'cast_error') || errors,
];

/** Runs Floe and then Tenon in one folder, over the same days of files. */
async function compare(entity: object, ...days: Record<string, string | Buffer>[]) {
  const box = inbox({ ...entity, schema: { columns: COLUMNS, ...(entity as any).schema } });
  const results = async (run: (runId: string) => unknown) => {
    const seen = [];
    // Floe cannot append to a Delta table whose folder is not there.
    mkdirSync(box.at('ok'));
    for (const [day, files] of days.entries()) {
      box.drop(files);
      await run(`r${day}`);
      const {
        run: { status, exit_code: code },
        results: totals,
        entities,
      } = JSON.parse(box.read(`report/run_r${day}/run.summary.json`));
      seen.push({
        status,
        code,
        totals,
        entities,
        report: comparable(JSON.parse(box.read(`report/run_r${day}/things/run.json`))),
      });
    }
    const parts = box.list('bad').filter((name) => name.startsWith('part-'));
    const rows = {
      accepted: (await box.accepted('id, name')).sort(),
      rejected: (await box.rejected()).map((row) => row.split('|').slice(-2).join()).sort(),
      headings: parts.map((name) => box.read(`bad/${name}`).split('\n')[0]),
      reasons: box
        .list('bad')
        .filter((name) => name.endsWith('errors.json'))
        .map((name) => comparable(JSON.parse(box.read(`bad/${name}`))).map(reasonsOf)),
    };
    for (const name of ['in', 'ok', 'bad', 'done', 'report']) {
      rmSync(box.at(name), { recursive: true, force: true });
    }
    return { seen, rows };
  };
  const floe = await results((runId) => peer('ingest', box.at('contract.yml'), runId));
  expect(floe.seen[0].totals.rows_total).toBeGreaterThan(0);
  expect(await results((runId) => box.run({ runId }))).toEqual(floe);
}

describe('Floe and Tenon give the same reports and rows', () => {
  test.each(
    ['warn', 'reject', 'abort'].flatMap((severity) =>
      ['strict', 'coerce'].map((mode) => [severity, mode]),
    ),
  )('under %s and %s', (severity, mode) =>
    compare(
      { policy: { severity }, source: { cast_mode: mode } },
      { '0.csv': csv([['9', 'bay', '', '', '', '']]), ...FILES },
    ),
  );

  test.each(['warn', 'reject'])('for missing and extra columns under %s', (severity) =>
    compare(
      {
        policy: { severity },
        schema: { mismatch: { missing_columns: 'fill_nulls', extra_columns: 'reject_file' } },
      },
      { 'a.csv': 'name;id\nash;1\n;2\n', 'b.csv': 'name;id;more\nelm;3;x\n' },
    ),
  );

  test('for normalised names, null values and composite keys', () =>
    compare(
      {
        source: { options: { separator: ',', null_values: ['', 'NULL'] } },
        schema: {
          columns: [
            { name: 'id', source: 'Order ID', type: 'int32', nullable: false },
            ...columns('Name'),
          ],
          normalize_columns: { enabled: true },
          unique_keys: [['id', 'Name']],
        },
        policy: { severity: 'reject' },
      },
      { 'a.csv': 'orderId,NAME\n1,a\n1,a\n1,NULL\n1,NULL\nNULL,b\n' },
    ));

  test.each<[string, object, (rows: string[][]) => unknown]>([
    ['tsv', {}, delimited('\t')],
    ['csv', { header: false }, (rows) => csv(rows).replace(/.*\n/, '')],
    ['json', {}, (rows) => JSON.stringify(objects(rows))],
    [
      'json',
      { json_mode: 'ndjson' },
      (rows) =>
        objects(rows)
          .map((row) => JSON.stringify(row))
          .join('\n'),
    ],
    [
      'xml',
      { row_tag: 'r' },
      (rows) =>
        `<a>${rows.map((row) => `<r>${row.map((cell, place) => `<${HEADINGS[place]}>${cell}</${HEADINGS[place]}>`).join('')}</r>`).join('')}</a>`,
    ],
    [
      'fixed',
      { glob: '*' },
      (rows) => rows.map((row) => `${row.map((cell) => cell.padEnd(20)).join('')}\n`).join(''),
    ],
    [
      'xlsx',
      {},
      (rows) =>
        writeXlsx([
          HEADINGS,
          ...rows.map((row) => [...row.slice(0, 5), ''].map((cell) => cell || null)),
        ] as any).toBuffer(),
    ],
  ])('for %s with %j', async (format, options, write) => {
    const schema =
      format === 'fixed' ? { columns: COLUMNS.map((column) => ({ ...column, width: 20 })) } : {};
    await compare(
      { source: { format, options }, schema },
      {
        [`a.${format}`]: (await write(FIRST)) as string,
        [`b.${format}`]: (await write(SECOND)) as string,
      },
    );
  });

  test.each(['parquet', 'delta'])('for an incremental append to %s', (format) =>
    compare(
      { incremental_mode: 'file', sink: { write_mode: 'append', accepted: { format } } },
      { 'a.csv': FILES['a.csv'] },
      { 'b.csv': FILES['b.csv'] },
      { 'a.csv': csv(SECOND) },
    ),
  );

  test.each(['merge_scd1', 'merge_scd2'])('for %s', (mode) =>
    compare(
      {
        sink: { write_mode: mode, accepted: { format: 'delta' } },
        schema: { primary_key: ['id'] },
      },
      { 'a.csv': FILES['a.csv'] },
      { 'a.csv': csv([FIRST[0], ...SECOND]) },
    ),
  );

  test('for an archive', () =>
    compare(
      { incremental_mode: 'archive', sink: { write_mode: 'append', archive: { path: 'done' } } },
      FILES,
    ));
});

test.each([
  ['parquet', 'append'],
  ['delta', 'append'],
  ['delta', 'merge_scd2'],
])("each goes on with the other's state and %s after %s", async (format, mode) => {
  const box = inbox({
    incremental_mode: 'file',
    sink: { write_mode: mode, accepted: { format } },
    schema: { columns: COLUMNS, primary_key: ['id'] },
  });
  const day = (name: string, ...ids: string[]) =>
    box.drop({ [`${name}.csv`]: csv(ids.map((id) => [id, name, ...FIRST[0].slice(2)])) });
  mkdirSync(box.at('ok'));
  day('a', '1');
  peer('ingest', box.at('contract.yml'), 'a');
  day('b', '1', '2');
  expect((await box.run()).files.map(({ skip_reason: reason }) => reason)).toEqual([
    'already_ingested',
    undefined,
  ]);
  day('c', '2', '3');
  expect(peer('ingest', box.at('contract.yml'), 'c').results.files_skipped).toBe(2);
  expect((await box.accepted('id, name')).sort().join(' ')).toBe(
    mode === 'append' ? '1|a 2|b 3|c' : '1|a 1|b 2|b 2|c 3|c',
  );
  if (format === 'parquet') {
    expect(new Set(peer('parquet_types', box.at('ok')))).toEqual(new Set(['timestamp[ms]']));
  }
});

test.each([
  ['orc', 'zlib'],
  ['parquet', 'zstd'],
  ...['null', 'deflate', 'snappy', 'zstandard'].map((codec) => ['avro', codec]),
])("another library's %s with %s is read exactly", async (format, codec) => {
  const box = inbox({
    source: { format },
    schema: { columns: columns('id:int64!# name total:decimal(9,2) seen:datetime') },
  });
  mkdirSync(box.at('in'));
  peer('typed_file', box.at(`in/a'[1].${format}`), codec);
  cpSync(box.at('contract.yml'), box.at(`in/b.${format}`));
  const { counts, files } = await box.run();
  expect(counts).toEqual([3, 1, 2]);
  expect(files[0].mismatch.error!.rule).toBe(`${format}_read_error`);
  expect(await box.accepted()).toEqual(['9007199254740993|Zoë|-1.25|2026-03-04 09:30:00']);
});
