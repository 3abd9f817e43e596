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
import { sniffLayout, tellGuesses, type CsvLayout } from '../../files/csv-layout.js';
import { declaredFor, twinKeys } from '../../files/header.js';
import { isUnsafeInteger } from '../../files/long-numbers.js';
import { QuoteSurvey } from '../../files/stray-quotes.js';
import type { Storage } from '../../storage/storage.js';
import type { Cluster } from './cluster.js';
import { spark } from './dialect.js';
import { fail, name, text, typeName } from './syntax.js';

const SAMPLE = 1024 * 1024;
/** So little cannot unpack to more than memory holds. */
const PACKED_SAMPLE = 64 * 1024;
const BROKEN = '_tenon_broken';

/** The first lines of a file. */
interface FileStart {
  readonly text: string;
  readonly isWhole: boolean;
}

/** Undefined unless it is UTF-8 with LF or CRLF, and packed just if its name says so. */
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
      end: Math.min(size, isPacked ? PACKED_SAMPLE : SAMPLE),
    })) ?? Buffer.of();
  let bytes: Buffer;
  try {
    bytes = isPacked ? gunzipSync(read, { finishFlush: constants.Z_SYNC_FLUSH }) : read;
  } catch {
    return undefined;
  }
  const lines = read.length < size ? bytes.subarray(0, bytes.lastIndexOf('\n') + 1) : bytes;
  const start = lines.toString().replace(/^\ufeff/, '');
  // eslint-disable-next-line no-control-regex -- of UTF-16, of DOS and of archives
  if (!isUtf8(lines) || /\r(?!\n)|[\0\x03\x1a]/.test(start)) return undefined;
  return { text: start, isWhole: read.length === size };
}

/** Spark reads what is not UTF-8 as U+FFFD, and says nothing. */
function guard({ label, options }: FileReading, all: string): string {
  const broken = fail(
    [text(`${label} cannot be read at this row: `), `left(${BROKEN}, 200)`],
    'Correct the file, or set its options.',
  );
  const foreign = fail(
    [text(`${label} begins as UTF-8, and then has other bytes.`)],
    'Set the option encoding.',
  );
  return `CASE WHEN ${spark.fullMatch(BROKEN, '\\s*')} THEN false WHEN ${BROKEN} IS NOT NULL THEN ${broken}
    ${options.encoding ? '' : `WHEN contains(${all}, '\ufffd') THEN ${foreign}`} ELSE true END`;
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

/** A case that fails where a stray quote further down a TSV file has made one cell of several rows. */
function joinedRowsCase(label: string, all: string): string {
  const joined = fail(
    [text(`${label} has a quote that joins several lines into one row: `), `left(${all}, 200)`],
    `Set the option quote to '' if quotes are ordinary characters, or to '"' if that is one cell.`,
  );
  return `WHEN contains(${all}, '\n') AND contains(${all}, '\t') THEN ${joined}`;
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
  tellGuesses(layout, reading);
  const { header, delimiter } = layout;
  const { quote = '"' } = options;
  const cells = header.map((_, index) => `c${index}`);
  const view = await cluster.view({
    format: 'csv',
    paths: [path],
    schema: [...cells, BROKEN].map((cell) => `${cell} STRING`).join(', '),
    options: {
      header: String(options.header ?? true),
      sep: delimiter,
      quote,
      escape: quote,
      multiLine: 'true',
      columnNameOfCorruptRecord: BROKEN,
      unescapedQuoteHandling: 'RAISE_ERROR',
    },
  });
  const all = `concat_ws('', ${cells.join(', ')})`;
  const items = cells.map((cell) => `nullif(replace(${cell}, '\r\n', '\n'), '') AS ${cell}`);
  const joinedRows =
    delimiter === '\t' && options.quote === undefined ? joinedRowsCase(label, all) : '';
  const rows = `SELECT ${items.join(', ')} FROM ${view} WHERE CASE ${joinedRows} WHEN ${guard(reading, all)} THEN ${all} <> '' ELSE false END`;
  return typedGrid(cluster, { header, delimiter, rows }, reading);
}

/** Spark sorts keys by name. This puts them as the file first has them. */
function inOrder(columns: readonly Column[], start: string): Column[] {
  const placeOf = ({ name: key }: Column): number => start.indexOf(`${JSON.stringify(key)}:`) >>> 0;
  const ordered = (type: ColumnType): ColumnType =>
    type.kind === 'struct'
      ? { ...type, fields: inOrder(type.fields, start) }
      : type.kind === 'list'
        ? Types.list(ordered(type.item))
        : type;
  return columns
    .toSorted((one, other) => placeOf(one) - placeOf(other))
    .map((column) => ({ ...column, type: ordered(column.type) }));
}

/** The keys that have a whole number which a float would round. */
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
    columnNameOfCorruptRecord: BROKEN,
  };
  const files = { format: 'json', paths: [reading.path], options };
  const found = await cluster.infer(files);
  for (const column of found) {
    const twin = found.find(isNamed(column.name)) ?? column;
    if (twin !== column) throw twinKeys(reading.label, twin.name, column.name);
  }
  const keys = inOrder(
    found.filter((column) => column.name !== BROKEN),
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
    ...keys.map(({ key, type }) => `${name(key)} ${typeName(type)}`),
    `${BROKEN} STRING`,
  ].join(', ');
  const names = keys.map(({ key }) => name(key));
  const view = await cluster.view({ ...files, schema });
  const source = `SELECT ${names.map((key, index) => `${key} AS c${index}`).join(', ')} FROM ${view} WHERE ${guard(reading, `CAST(struct(${names.join(', ')}) AS STRING)`)}`;
  return typedObjects(cluster, source, keys, reading);
}

/** Undefined for a file that Spark would not read as DuckDB does. It passes over names that begin with a dot or an underscore. */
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
    return `SELECT ${columns.map((column) => `${name(column.name)} AS ${name(declaredFor(column.name, declared)?.name ?? column.name)}`).join(', ')} FROM ${view}`;
  }
  const start = await startOf(cluster.storage, reading);
  return start === undefined
    ? undefined
    : (format === 'csv' ? readCsv : readJson)(cluster, reading, start);
}
