import { formatSize, parseSize, parseTimeSpan, ProblemList } from '../../core/index.js';
import { fromTable, rawFrame, sql, Workspace, WorkspaceLake } from '../../lake/index.js';
import { Models } from '../../model/index.js';
import { misuse } from '../command-error.js';
import { counted, print, printJson, printTable, warn } from '../terminal.js';

interface Flags {
  readonly json?: boolean;
  readonly catalog?: string;
  readonly warehouse?: string;
  readonly scope?: string;
  readonly tokenUrl?: string;
}

/** `work` gets the name that the lake knows the table by. */
async function withLake<T>(
  given: string,
  { catalog: url, warehouse, scope, tokenUrl }: Flags,
  work: (lake: WorkspaceLake, table: string) => Promise<T>,
): Promise<T> {
  if (
    url === undefined
      ? (warehouse ?? scope ?? tokenUrl) !== undefined
      : !/^https?:\/\/[^@/]+(\/|$)/.test(url)
  ) {
    misuse('Give --catalog as an http or https URL, with no password in it.');
  }
  if (url !== undefined && !/^[^/\\]+\.[^/\\]+$/.test(given)) {
    misuse('With --catalog, name the table as in namespace.table.');
  }
  const { TENON_CATALOG_TOKEN: token, TENON_CATALOG_CREDENTIAL: credential } = process.env;
  const settings =
    url === undefined
      ? {}
      : { catalogs: { catalog: { url, warehouse, scope, tokenUrl, token, credential } } };
  const workspace = new Workspace(settings, new Models(new ProblemList()), { warn });
  const table = url === undefined ? workspace.locate(given) : `catalog.${given}`;
  return work(new WorkspaceLake(workspace), table).finally(() => workspace.onStop());
}

const cell = (value: unknown): string =>
  typeof value === 'string'
    ? value
    : typeof value === 'number'
      ? String(value)
      : JSON.stringify(value);

export async function query(
  path: string,
  text: string,
  {
    version,
    at,
    maxRows,
    json,
    ...flags
  }: Flags & { readonly version?: number; readonly at?: string; readonly maxRows: number },
): Promise<void> {
  // Without a zone, it would be read in this machine's.
  const time = at === undefined ? undefined : new Date(/T[\d:.]+$/.test(at) ? `${at}Z` : at);
  if (time && (!/^\d{4}-\d\d-\d\d(T|$)/.test(at ?? '') || Number.isNaN(time.getTime()))) {
    misuse('Give --at as in 2026-03-01T12:00:00Z.');
  }
  if (time && version !== undefined) misuse('Give either --version or --at.');
  await withLake(path, flags, async (lake, table) => {
    const frame = sql`WITH t AS ${fromTable(table, { version, at: time })} SELECT * FROM ${rawFrame(`${text.replace(/;\s*$/, '')}\n`)}`;
    const rows = await lake.rows<Record<string, unknown>>(frame, { maxRows, asText: true });
    if (json) return printJson(rows);
    const names = (await lake.columns(frame)).map(({ name }) => name);
    printTable(
      names,
      rows.map((row) => names.map((name) => cell(row[name]))),
    );
  });
}

export async function history(
  path: string,
  { limit, json, ...flags }: Flags & { readonly limit: number },
): Promise<void> {
  const versions = await withLake(path, flags, (lake, table) => lake.history(table, { limit }));
  if (json) return printJson(versions);
  printTable(
    ['VERSION', 'TIME', 'OPERATION', 'METRICS'],
    versions.map(({ version, timestamp, operation = '', metrics }) => [
      String(version),
      timestamp.toISOString(),
      operation,
      Object.entries(metrics)
        .map(([name, value]) => `${name}=${cell(value)}`)
        .join(' '),
    ]),
  );
}

export async function compact(
  path: string,
  { targetSize, json, ...flags }: Flags & { readonly targetSize?: string },
): Promise<void> {
  if (targetSize !== undefined && parseSize(targetSize) === undefined) {
    misuse('Give --target-size as in 128mb.');
  }
  const report = await withLake(path, flags, (lake, table) => lake.compact(table, { targetSize }));
  const { files, filesRemoved = 0, bytes, version } = report;
  if (json) {
    printJson(report);
  } else {
    print(
      filesRemoved === 0
        ? 'There are no small files to join.'
        : `Joined ${counted(filesRemoved, 'file')} into ${files}, of ${formatSize(bytes)}, as version ${String(version)}.`,
    );
  }
}

export async function vacuum(
  path: string,
  flags: Flags & {
    readonly retention?: string;
    readonly logRetention?: string;
    readonly force?: boolean;
    readonly dryRun?: boolean;
  },
): Promise<void> {
  const times = { '--retention': flags.retention, '--log-retention': flags.logRetention };
  for (const [flag, time] of Object.entries(times)) {
    if (time !== undefined && (Number(time) > 0 || parseTimeSpan(time, 0) === undefined)) {
      misuse(`Give ${flag} as in 168h or 14d.`);
    }
  }
  const report = await withLake(path, flags, (lake, table) => lake.vacuum(table, flags));
  if (flags.json) return printJson(report);
  if (flags.dryRun && report.files.length > 0) {
    printTable(
      ['FILE'],
      report.files.map((file) => [file]),
    );
  }
  print(
    `${flags.dryRun ? 'It would delete' : 'Deleted'} ${counted(report.files.length, 'file')}, of ${formatSize(report.bytes)}.`,
  );
}
