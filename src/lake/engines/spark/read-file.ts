import { isUtf8 } from 'node:buffer';
import { posix } from 'node:path';
import { constants, gunzipSync } from 'node:zlib';
import {
  isNamed,
  mapLeaves,
  Types,
  type Column,
  type ColumnType,
} from '../../engine/column-type.js';
import type { FileReading } from '../../engine/session.js';
import { asTexts } from '../../engine/sql/convert.js';
import { typedGrid, typedObjects } from '../../engine/sql/text-columns.js';
import { sniffLayout, warnOfGuesses, type CsvLayout } from '../../files/csv-layout.js';
import { declaredFor, keyCaseConflict } from '../../files/header.js';
import { isUnsafeInteger } from '../../files/long-numbers.js';
import { QuoteSurvey } from '../../files/stray-quotes.js';
import type { Storage } from '../../storage/storage.js';
import type { Cluster } from './cluster.js';
import { sparkDialect } from './dialect.js';
import { quoteName, raiseDataError, textLiteral, typeName } from './syntax.js';

const SAMPLE_BYTES = 1024 * 1024;
/** A gzipped sample of this size cannot unpack to more than memory holds. */
const PACKED_SAMPLE_BYTES = 64 * 1024;
const CORRUPT_RECORD = '_tenon_broken';

/** The first lines of a file. */
interface FileStart {
  readonly text: string;
  readonly isWhole: boolean;
}

/**
 * Reads a file's first lines. Resolves to undefined unless the file is UTF-8 with LF or CRLF, and
 * is gzipped exactly if its name says so.
 */
async function startOf(
  storage: Storage,
  { path, options }: FileReading,
): Promise<FileStart | undefined> {
  const { size = 0 } = (await storage.stat(path)) ?? {};
  if (size === 0 || !/^utf-?8$/i.test(options.encoding ?? 'utf8')) return undefined;
  const isPacked = path.endsWith('.gz');
  const read =
    (await storage.read(path, {
      start: 0,
      end: Math.min(size, isPacked ? PACKED_SAMPLE_BYTES : SAMPLE_BYTES),
    })) ?? Buffer.of();
  let bytes: Buffer;
  try {
    bytes = isPacked ? gunzipSync(read, { finishFlush: constants.Z_SYNC_FLUSH }) : read;
  } catch {
    return undefined;
  }
  const lines = read.length < size ? bytes.subarray(0, bytes.lastIndexOf('\n') + 1) : bytes;
  const start = lines.toString().replace(/^\ufeff/, '');
  // eslint-disable-next-line no-control-regex -- these bytes show UTF-16, DOS and archives
  if (!isUtf8(lines) || /\r(?!\n)|[\0\x03\x1a]/.test(start)) return undefined;
  return { text: start, isWhole: read.length === size };
}

/**
 * Returns a condition that fails the query at a corrupt row or at U+FFFD, which Spark silently
 * reads for bytes that are not UTF-8.
 */
function rowGuard({ label, options }: FileReading, rowText: string): string {
  const broken = raiseDataError(
    [textLiteral(`${label} cannot be read at this row: `), `left(${CORRUPT_RECORD}, 200)`],
    'Correct the file, or set its options.',
  );
  const notUtf8 = raiseDataError(
    [textLiteral(`${label} begins as UTF-8, and then has other bytes.`)],
    'Set the option encoding.',
  );
  return `CASE WHEN ${sparkDialect.fullMatch(CORRUPT_RECORD, '\\s*')} THEN false WHEN ${CORRUPT_RECORD} IS NOT NULL THEN ${broken}
    ${options.encoding ? '' : `WHEN contains(${rowText}, '\ufffd') THEN ${notUtf8}`} ELSE true END`;
}

/** DuckDB's reader decides what quotes mean in a file whose top has stray ones. */
function hasStrayQuotes(
  lines: string,
  isWhole: boolean,
  { delimiter, header }: CsvLayout,
): boolean {
  const survey = new QuoteSurvey(delimiter, '"', header.length);
  survey.add(Buffer.from(lines).toString('latin1'));
  if (isWhole) survey.end();
  return survey.fault !== undefined || survey.suspect !== undefined;
}

/**
 * Returns a `WHEN` clause that fails where a stray quote further down a TSV file has made one cell
 * of several rows.
 */
function joinedRowsCase(label: string, rowText: string): string {
  const joined = raiseDataError(
    [
      textLiteral(`${label} has a quote that joins several lines into one row: `),
      `left(${rowText}, 200)`,
    ],
    `Set the option quote to '' if quotes are ordinary characters, or to '"' if that is one cell.`,
  );
  return `WHEN contains(${rowText}, '\n') AND contains(${rowText}, '\t') THEN ${joined}`;
}

async function readCsv(
  cluster: Cluster,
  reading: FileReading,
  start: FileStart,
): Promise<string | undefined> {
  const { path, label, options, declared } = reading;
  const lines = start.text.replaceAll('\r\n', '\n');
  const layout = sniffLayout(
    lines,
    options,
    declared.map((column) => column.name),
    label,
  );
  if (
    !layout ||
    layout.titleBytes > 0 ||
    options.quote === '' ||
    (options.quote === undefined && hasStrayQuotes(lines, start.isWhole, layout)) ||
    /^\s|\\/.test(String(layout.header[1]) + layout.delimiter)
  ) {
    return undefined;
  }
  warnOfGuesses(layout, reading);
  const { header, delimiter } = layout;
  const { quote = '"' } = options;
  const cells = header.map((_, index) => `c${index}`);
  const view = await cluster.view({
    format: 'csv',
    paths: [path],
    schema: [...cells, CORRUPT_RECORD].map((cell) => `${cell} STRING`).join(', '),
    options: {
      header: String(options.header ?? true),
      sep: delimiter,
      quote,
      escape: quote,
      multiLine: 'true',
      columnNameOfCorruptRecord: CORRUPT_RECORD,
      unescapedQuoteHandling: 'RAISE_ERROR',
    },
  });
  const rowText = `concat_ws('', ${cells.join(', ')})`;
  const items = cells.map((cell) => `nullif(replace(${cell}, '\r\n', '\n'), '') AS ${cell}`);
  const joinedRows =
    delimiter === '\t' && options.quote === undefined ? joinedRowsCase(label, rowText) : '';
  const rows = `SELECT ${items.join(', ')} FROM ${view} WHERE CASE ${joinedRows} WHEN ${rowGuard(reading, rowText)} THEN ${rowText} <> '' ELSE false END`;
  return typedGrid(cluster, { header, delimiter, rows }, reading);
}

/** Spark sorts keys by name. This puts them as the file first has them. */
function inOrder(columns: readonly Column[], start: string): Column[] {
  // The shift turns -1 into a large number, so a key that the sample lacks comes last.
  const positionOf = ({ name: key }: Column): number =>
    start.indexOf(`${JSON.stringify(key)}:`) >>> 0;
  const ordered = (type: ColumnType): ColumnType => {
    if (type.kind === 'struct') return { ...type, fields: inOrder(type.fields, start) };
    return type.kind === 'list' ? Types.list(ordered(type.item)) : type;
  };
  return columns
    .toSorted((a, b) => positionOf(a) - positionOf(b))
    .map((column) => ({ ...column, type: ordered(column.type) }));
}

/** Finds the keys that have a whole number which a float would round. */
function keysWithLongIntegers(start: string): Set<string> {
  const members = [...start.matchAll(/"([^"\\]*)"\s*:[\s[]*(-?\d{16,})(?![\d.eE])/g)];
  return new Set(
    members.flatMap(([, key = '', number = '']) => (isUnsafeInteger(number) ? key : [])),
  );
}

function hasFloatAt(keys: ReadonlySet<string>, key: string, type: ColumnType): boolean {
  if (type.kind === 'struct') {
    return type.fields.some((field) => hasFloatAt(keys, field.name, field.type));
  }
  if (type.kind === 'list') return hasFloatAt(keys, key, type.item);
  return type.kind === 'float64' && keys.has(key);
}

async function readJson(
  cluster: Cluster,
  reading: FileReading,
  { text: start }: FileStart,
): Promise<string | undefined> {
  // Spark gives a JSON number as text, which would then be read with the decimal comma too.
  if (!/^\s*(\[\s*)?\{/.test(start) || reading.options.decimal === ',') return undefined;
  const options = {
    multiLine: String(/^\s*\[|^\s*\{\s*\n/.test(start)),
    columnNameOfCorruptRecord: CORRUPT_RECORD,
  };
  const files = { format: 'json', paths: [reading.path], options };
  const found = await cluster.infer(files);
  for (const column of found) {
    const twin = found.find(isNamed(column.name)) ?? column;
    if (twin !== column) throw keyCaseConflict(reading.label, twin.name, column.name);
  }
  const keys = inOrder(
    found.filter((column) => column.name !== CORRUPT_RECORD),
    start,
  ).map(({ name: key, type }) => {
    const declared = declaredFor(key, reading.declared);
    return {
      key,
      declared,
      type: declared
        ? asTexts(declared.type)
        : mapLeaves(type, (leaf) => (leaf.kind === 'decimal' ? Types.string : leaf)),
    };
  });
  const longKeys = keysWithLongIntegers(start);
  if (keys.length === 0 || keys.some(({ key, type }) => hasFloatAt(longKeys, key, type))) {
    return undefined;
  }
  const schema = [
    ...keys.map(({ key, type }) => `${quoteName(key)} ${typeName(type)}`),
    `${CORRUPT_RECORD} STRING`,
  ].join(', ');
  const names = keys.map(({ key }) => quoteName(key));
  const view = await cluster.view({ ...files, schema });
  const items = names.map((key, index) => `${key} AS c${index}`);
  const rowText = `CAST(struct(${names.join(', ')}) AS STRING)`;
  const source = `SELECT ${items.join(', ')} FROM ${view} WHERE ${rowGuard(reading, rowText)}`;
  return typedObjects(cluster, source, keys, reading);
}

/**
 * Resolves to a query for a file, or to undefined if Spark would not read it as DuckDB does. Spark
 * skips names that begin with a dot or an underscore.
 */
export async function readOnCluster(
  cluster: Cluster,
  reading: FileReading,
): Promise<string | undefined> {
  const { path, format, declared } = reading;
  if (/^[._]|:/.test(posix.basename(path)) || format === 'xlsx' || format === 'avro') {
    return undefined;
  }
  if (format === 'parquet' || format === 'orc') {
    // DuckDB unpacks it, or says in plain words what is wrong with it.
    const mark = await cluster.storage.read(path, { start: 0, end: 3 });
    if (String(mark) !== (format === 'orc' ? 'ORC' : 'PAR')) return undefined;
    const view = await cluster.view({ format, paths: [path] });
    const columns = await cluster.describe(`SELECT * FROM ${view}`);
    const items = columns.map((column) => {
      const alias = declaredFor(column.name, declared)?.name ?? column.name;
      return `${quoteName(column.name)} AS ${quoteName(alias)}`;
    });
    return `SELECT ${items.join(', ')} FROM ${view}`;
  }
  const start = await startOf(cluster.storage, reading);
  if (start === undefined) return undefined;
  return format === 'csv' ? readCsv(cluster, reading, start) : readJson(cluster, reading, start);
}
