import { posix } from 'node:path';
import { parseSize } from '../../core/index.js';
import {
  IngestError,
  problemText,
  type EntityReport,
  type IngestEvent,
  type IngestOutcome,
  type PlannedEntity,
} from '../../ingest/index.js';
import { CommandError, usageError } from '../command-error.js';
import { StatusLine, stopSignal } from '../long-work.js';
import {
  counted,
  displayPath,
  note,
  paint,
  print,
  printable,
  printJson,
  warn,
} from '../terminal.js';
import { openContract, type ContractFlags } from './contracts.js';

interface RunFlags extends ContractFlags {
  readonly dryRun?: boolean;
  readonly runId?: string;
  readonly fullRefresh?: boolean;
  readonly quiet?: boolean;
  readonly logFormat?: 'json' | 'off';
  readonly memoryLimit?: string;
  readonly threads?: number;
}

const COLOURS = { success: 'green', rejected: 'yellow', aborted: 'red', skipped: 'gray' } as const;
const LEVELS = {
  info: ['cyan', 'note'],
  warn: ['yellow', 'warning'],
  error: ['red', 'error'],
} as const;
const STAGES = { keys: 'comparing keys', write: 'writing' };
const MAX_LISTED_FAILURES = 5;
const MIN_MEMORY_LIMIT_BYTES = 64 * 1024 * 1024;

function planLines({ name, files, skipped, accepted, rejected, archive }: PlannedEntity): string[] {
  const outputs = Object.entries({ accepted, rejected, archive });
  const toSkip = skipped.length > 0 ? `, ${skipped.length} to skip` : '';
  return [
    `==> entity ${name}: ${counted(files.length, 'file')} to read${toSkip}`,
    ...files.map((file) => `  read      ${displayPath(file)}`),
    ...outputs.flatMap(([kind, path]) => (path ? `  ${kind.padEnd(8)}  ${displayPath(path)}` : [])),
  ];
}

function failureLines({ entity, files }: EntityReport): string[] {
  const counts = new Map<string, number>();
  for (const { rule, columns } of files.flatMap(({ validation }) => validation.rules)) {
    for (const { column, violations } of columns) {
      const key = `${rule} ${column}`.trim();
      counts.set(key, (counts.get(key) ?? 0) + violations);
    }
  }
  if (counts.size === 0) return [];
  const listed = [...counts]
    .sort(([, a], [, b]) => b - a)
    .slice(0, MAX_LISTED_FAILURES)
    .map(([key, count]) => `${key} (${count})`);
  const more = counts.size > MAX_LISTED_FAILURES ? ' and more' : '';
  return [printable(`Failures in ${entity.name}: ${listed.join(', ')}${more}`)];
}

function summaryLines({
  status,
  summary: { run, results, report },
  entities,
}: IngestOutcome): string[] {
  const skipped = results.files_skipped > 0 ? ` skipped=${results.files_skipped}` : '';
  return [
    ...entities.flatMap(failureLines),
    `Totals: files=${results.files_total} rows=${results.rows_total} accepted=${results.accepted_total} rejected=${results.rejected_total}${skipped}`,
    `Overall: ${status} (exit_code=${run.exit_code})`,
    `Run summary: ${displayPath(report.report_file)}`,
    `Report: ${displayPath(report.html_file)}`,
  ];
}

/**
 * Describes an event for people. It returns undefined for an event that only moves the status line.
 */
function eventLine(event: IngestEvent): string | undefined {
  if (event.event === 'run_started') return `run id: ${event.run_id}`;
  if (event.event === 'entity_started') return `==> entity ${event.name}`;
  if (event.event === 'log' && event.code !== 'run_failed') {
    const [colour, word] = LEVELS[event.log_level];
    return `    ${paint(colour, `${word}:`)} ${printable(event.message)}`;
  }
  if (event.event !== 'file_finished' || event.skip_reason === 'already_ingested') return undefined;
  const { status, input, rows, accepted, rejected } = event;
  const label = paint(COLOURS[status], status.toUpperCase());
  const file = printable(posix.basename(input));
  return `  ${label} ${file} rows=${rows} accepted=${accepted} rejected=${rejected} elapsed_ms=${event.elapsed_ms}`;
}

export async function run(flags: RunFlags): Promise<void> {
  const { entities, runId, fullRefresh, json, quiet, memoryLimit, threads } = flags;
  if (memoryLimit !== undefined && (parseSize(memoryLimit) ?? 0) < MIN_MEMORY_LIMIT_BYTES) {
    usageError('Give --memory-limit as in 2gb, from 64mb.');
  }
  const contract = await openContract(flags, { memoryLimit: parseSize(memoryLimit), threads });
  if (!quiet) for (const warning of contract.warnings) warn(printable(problemText(warning)));
  if (flags.dryRun) {
    const plans = await contract.plan({ entities, fullRefresh });
    if (json) return printJson(plans);
    const lines = plans.flatMap(planLines).map(printable);
    return print([...lines, 'Dry run: nothing was read or written.'].join('\n'));
  }

  const logsEvents = flags.logFormat === 'json';
  const printText = json || logsEvents ? note : print;
  let activity = '';
  const status = new StatusLine(() => activity);
  const onEvent = (event: IngestEvent): void => {
    if (event.event === 'file_started') {
      activity = printable(
        `${event.entity}: checking ${posix.basename(event.input)}, ${event.number} of ${event.of}`,
      );
    }
    if (event.event === 'stage_started') activity = `${event.entity}: ${STAGES[event.stage]}`;
    const line = !quiet || event.level === 'error' ? eventLine(event) : undefined;
    status.clear();
    if (logsEvents) print(JSON.stringify(event));
    if (line !== undefined) printText(line);
  };
  const result = await contract
    .run({ entities, runId, fullRefresh, signal: stopSignal(), onEvent })
    .catch((error: unknown) => {
      if (error instanceof IngestError) return error;
      throw error;
    })
    .finally(() => status.stop());
  const outcome = result instanceof IngestError ? result.outcome : result;
  if (json) printJson(outcome.summary);
  printText(summaryLines(outcome).join('\n'));
  if (result instanceof IngestError) throw result.cause;
  if (outcome.status === 'aborted') throw new CommandError('', outcome.summary.run.exit_code);
}
