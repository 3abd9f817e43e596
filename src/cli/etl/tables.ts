import { formatSize, isWebUrl, parseSize, parseTimeSpan, ProblemList } from '../../core/index.js';
import { fromTable, rawFrame, sql, Workspace, WorkspaceLake } from '../../lake/index.js';
import { Models } from '../../model/index.js';
import { usageError } from '../command-error.js';
import { counted, print, printJson, printTable, warn } from '../terminal.js';

interface Flags {
  readonly json?: boolean;
  readonly catalog?: string;
  readonly warehouse?: string;
  readonly scope?: string;
  readonly tokenUrl?: string;
}

function checkCatalogFlags(location: string, { catalog, warehouse, scope, tokenUrl }: Flags): void {
  const needsCatalog = (catalog ?? warehouse ?? scope ?? tokenUrl) !== undefined;
  if (!needsCatalog) return;
  if (!isWebUrl(catalog)) {
    usageError('Give --catalog as an http or https URL, with no password in it.');
  }
  if (!/^[^/\\]+\.[^/\\]+$/.test(location)) {
    usageError('With --catalog, name the table as in namespace.table.');
  }
}

/** Opens a lake for one table, and passes `work` the name that the lake knows the table by. */
async function withLake<T>(
  location: string,
  flags: Flags,
  work: (lake: WorkspaceLake, table: string) => Promise<T>,
): Promise<T> {
  checkCatalogFlags(location, flags);
  const { catalog: url, warehouse, scope, tokenUrl } = flags;
  const { TENON_CATALOG_TOKEN: token, TENON_CATALOG_CREDENTIAL: credential } = process.env;
  const settings =
    url === undefined
      ? {}
      : { catalogs: { catalog: { url, warehouse, scope, tokenUrl, token, credential } } };
  const workspace = new Workspace(settings, new Models(new ProblemList()), { warn });
  const table = url === undefined ? workspace.locate(location) : `catalog.${location}`;
  return work(new WorkspaceLake(workspace), table).finally(() => workspace.onStop());
}

function cellText(value: unknown): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value);
  return JSON.stringify(value);
}

function parseTime(text: string): Date {
  // A time without a zone is UTC. Date would read it in this machine's zone.
  const time = new Date(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
  if (!/^\d{4}-\d\d-\d\d(T|$)/.test(text) || Number.isNaN(time.getTime())) {
    usageError('Give --at as in 2026-03-01T12:00:00Z.');
  }
  return time;
}

interface QueryFlags extends Flags {
  readonly version?: number;
  readonly at?: string;
  readonly maxRows: number;
}

export async function query(path: string, text: string, flags: QueryFlags): Promise<void> {
  const { version, at, maxRows, json } = flags;
  const time = at === undefined ? undefined : parseTime(at);
  if (time && version !== undefined) usageError('Give either --version or --at.');
  await withLake(path, flags, async (lake, table) => {
    const source = fromTable(table, { version, at: time });
    // The line break ends any comment on the query's last line.
    const select = rawFrame(`${text.replace(/;\s*$/, '')}\n`);
    const frame = sql`WITH t AS ${source} SELECT * FROM ${select}`;
    const rows = await lake.rows<Record<string, unknown>>(frame, { maxRows, asText: true });
    if (json) return printJson(rows);
    const names = (await lake.columns(frame)).map(({ name }) => name);
    printTable(
      names,
      rows.map((row) => names.map((name) => cellText(row[name]))),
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
        .map(([name, value]) => `${name}=${cellText(value)}`)
        .join(' '),
    ]),
  );
}

export async function compact(
  path: string,
  { targetSize, json, ...flags }: Flags & { readonly targetSize?: string },
): Promise<void> {
  if (targetSize !== undefined && parseSize(targetSize) === undefined) {
    usageError('Give --target-size as in 128mb.');
  }
  const report = await withLake(path, flags, (lake, table) => lake.compact(table, { targetSize }));
  const { files, filesRemoved = 0, bytes, version } = report;
  if (json) return printJson(report);
  if (filesRemoved === 0) return print('There are no small files to join.');
  print(
    `Joined ${counted(filesRemoved, 'file')} into ${files}, of ${formatSize(bytes)}, as version ${String(version)}.`,
  );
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
      usageError(`Give ${flag} as in 168h or 14d.`);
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
  const verb = flags.dryRun ? 'It would delete' : 'Deleted';
  print(`${verb} ${counted(report.files.length, 'file')}, of ${formatSize(report.bytes)}.`);
}
