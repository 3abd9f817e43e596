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
import { CommandError, misuse } from '../command-error.js';
import { StatusLine, stopSignal } from '../long-work.js';
import { counted, note, paint, print, printable, printJson, shownPath, warn } from '../terminal.js';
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
const MOST_FAILURES = 5;

function planLines({ name, files, skipped, accepted, rejected, archive }: PlannedEntity): string[] {
  const outputs = Object.entries({ accepted, rejected, archive });
  return [
    `==> entity ${name}: ${counted(files.length, 'file')} to read${skipped.length > 0 ? `, ${skipped.length} to skip` : ''}`,
    ...files.map((file) => `  read      ${shownPath(file)}`),
    ...outputs.flatMap(([kind, path]) => (path ? `  ${kind.padEnd(8)}  ${shownPath(path)}` : [])),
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
  const most = [...counts].sort((one, other) => other[1] - one[1]);
  const shown = most.slice(0, MOST_FAILURES).map(([key, count]) => `${key} (${count})`);
  return most.length === 0
    ? []
    : [
        printable(
          `Failures in ${entity.name}: ${shown.join(', ')}${most.length > MOST_FAILURES ? ' and more' : ''}`,
        ),
      ];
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
    `Run summary: ${shownPath(report.report_file)}`,
    `Report: ${shownPath(report.html_file)}`,
  ];
}

/** What people read. Undefined for an event that only moves the status line. */
function lineOf(event: IngestEvent): string | undefined {
  if (event.event === 'run_started') return `run id: ${event.run_id}`;
  if (event.event === 'entity_started') return `==> entity ${event.name}`;
  if (event.event === 'log' && event.code !== 'run_failed') {
    const [colour, word] = LEVELS[event.log_level];
    return `    ${paint(colour, `${word}:`)} ${printable(event.message)}`;
  }
  if (event.event !== 'file_finished' || event.skip_reason === 'already_ingested') return undefined;
  const { status, input, rows, accepted, rejected } = event;
  return `  ${paint(COLOURS[status], status.toUpperCase())} ${printable(posix.basename(input))} rows=${rows} accepted=${accepted} rejected=${rejected} elapsed_ms=${event.elapsed_ms}`;
}

export async function run(flags: RunFlags): Promise<void> {
  const { entities, runId, fullRefresh, json, quiet, memoryLimit, threads } = flags;
  if (memoryLimit !== undefined && (parseSize(memoryLimit) ?? 0) < 64 * 1024 * 1024) {
    misuse('Give --memory-limit as in 2gb, from 64mb.');
  }
  const contract = await openContract(flags, { memoryLimit: parseSize(memoryLimit), threads });
  if (!quiet) for (const warning of contract.warnings) warn(printable(problemText(warning)));
  if (flags.dryRun) {
    const plans = await contract.plan({ entities, fullRefresh });
    return json
      ? printJson(plans)
      : print(
          [
            ...plans.flatMap(planLines).map(printable),
            'Dry run: nothing was read or written.',
          ].join('\n'),
        );
  }

  const logs = flags.logFormat === 'json';
  const say = json || logs ? note : print;
  let doing = '';
  const status = new StatusLine(() => doing);
  const onEvent = (event: IngestEvent): void => {
    if (event.event === 'file_started') {
      doing = printable(
        `${event.entity}: checking ${posix.basename(event.input)}, ${event.number} of ${event.of}`,
      );
    }
    if (event.event === 'stage_started') doing = `${event.entity}: ${STAGES[event.stage]}`;
    const line = !quiet || event.level === 'error' ? lineOf(event) : undefined;
    status.clear();
    if (logs) print(JSON.stringify(event));
    if (line !== undefined) say(line);
  };
  const ended = await contract
    .run({ entities, runId, fullRefresh, signal: stopSignal(), onEvent })
    .catch((error: unknown) => {
      if (error instanceof IngestError) return error;
      throw error;
    })
    .finally(() => status.stop());
  const outcome = ended instanceof IngestError ? ended.outcome : ended;
  if (json) printJson(outcome.summary);
  say(summaryLines(outcome).join('\n'));
  if (ended instanceof IngestError) throw ended.cause;
  if (outcome.status === 'aborted') throw new CommandError('', outcome.summary.run.exit_code);
}
