import { posix } from 'node:path';
import escape from 'escape-html';
import { RULES, type Rule } from '../check/reasons.js';
import type { EntityReport, FileReport, IngestSummary, Totals } from './formats.js';
import { STYLE } from './html-style.js';
import { statusOf } from './totals.js';

const MAX_BARS = 30;
const MAX_FILES = 500;

const RULE_NAMES: Readonly<Record<Rule, string>> = {
  not_null: 'Missing value',
  cast_error: 'Wrong type',
  unique: 'Duplicate',
  schema_error: 'Wrong number of cells',
  constraint: "Breaks the model's rules",
};

const number = (value: number): string => value.toLocaleString('en');
const badge = (status: string): string =>
  `<span class="badge ${status}">${status.replaceAll('_', ' ')}</span>`;

function figures(totals: Totals): string {
  const shown = {
    Files: totals.files_total,
    'Rows read': totals.rows_total,
    Accepted: totals.accepted_total,
    Rejected: totals.rejected_total,
    Errors: totals.errors_total,
    Warnings: totals.warnings_total,
  };
  const items = Object.entries(shown).map(
    ([name, value]) => `<div><dt>${name}</dt><dd>${number(value)}</dd></div>`,
  );
  return `<dl>${items.join('')}</dl>`;
}

const numberCell = (value: number): string => `<td class="n">${number(value)}</td>`;

/** The failures of one column. */
interface Bar {
  readonly column: string;
  readonly countsByRule: ReadonlyMap<Rule, number>;
  readonly total: number;
}

/** Adds up the failures of each column over all files. The longest bar comes first. */
function barsOf(files: readonly FileReport[]): Bar[] {
  const countsByColumn = new Map<string, Map<Rule, number>>();
  for (const { rule, columns } of files.flatMap(({ validation }) => validation.rules)) {
    for (const { column, violations } of columns) {
      const countsByRule = countsByColumn.get(column) ?? new Map<Rule, number>();
      countsByRule.set(rule, (countsByRule.get(rule) ?? 0) + violations);
      countsByColumn.set(column, countsByRule);
    }
  }
  return [...countsByColumn]
    .map(([column, countsByRule]) => ({
      column,
      countsByRule,
      total: [...countsByRule.values()].reduce((sum, count) => sum + count),
    }))
    .sort((a, b) => b.total - a.total);
}

function barRow({ column, countsByRule, total }: Bar, longest: number): string {
  const pieces: string[] = [];
  const captions: string[] = [];
  for (const rule of RULES) {
    const count = countsByRule.get(rule);
    if (!count) continue;
    const caption = `${RULE_NAMES[rule]}: ${number(count)}`;
    const percent = ((100 * count) / longest).toFixed(2);
    pieces.push(`<i class="${rule}" style="width:${percent}%" title="${caption}"></i>`);
    captions.push(caption);
  }
  const heading = `<th scope="row">${escape(column) || 'Whole row'}</th>`;
  const bar = `<div class="bar">${pieces.join('')}</div><small>${captions.join(' · ')}</small>`;
  return `<tr>${heading}<td>${bar}</td>${numberCell(total)}</tr>`;
}

/**
 * Draws a bar for each column, with a piece for each rule. The chart is a table, so that it can be
 * read without its colours.
 */
function chart(files: readonly FileReport[]): string {
  const bars = barsOf(files);
  const longest = bars[0]?.total;
  if (longest === undefined) return '';
  const rules = RULES.filter((rule) => bars.some(({ countsByRule }) => countsByRule.has(rule)));
  const legend = rules.map((rule) => `<span><i class="${rule}"></i>${RULE_NAMES[rule]}</span>`);
  const rows = bars.slice(0, MAX_BARS).map((bar) => barRow(bar, longest));
  const more =
    bars.length > MAX_BARS ? `<p>${bars.length - MAX_BARS} more columns are in run.json.</p>` : '';
  return `<h3>Failures by column and rule</h3>
<p class="legend">${legend.join('')}</p>
<table class="chart">${rows.join('\n')}</table>${more}`;
}

function fileRow(file: FileReport): string {
  const { input_file: uri, mismatch, output, notices = [] } = file;
  const written = [output.rejected_path, output.errors_path].flatMap((path) =>
    path ? `See ${path}` : [],
  );
  const notes = [mismatch.error?.message, mismatch.warning, ...notices, ...written].flatMap(
    (note) => (note ? `<small>${escape(note)}</small>` : []),
  );
  const name = `<span title="${escape(uri)}">${escape(posix.basename(uri))}</span>`;
  const counts = [file.row_count, file.accepted_count, file.rejected_count].map(numberCell);
  return `<tr><td>${name}${notes.join('')}</td><td>${badge(file.status)}</td>${counts.join('')}</tr>`;
}

/** Sorts files with errors or warnings first, and files that were skipped without any last. */
const fileRank = ({ status, validation }: FileReport): number =>
  Number(validation.errors + validation.warnings === 0) + Number(status === 'skipped');

function section({
  entity,
  policy,
  source,
  accepted_output: accepted,
  results,
  files,
}: EntityReport): string {
  const shown = files.toSorted((a, b) => fileRank(a) - fileRank(b)).slice(0, MAX_FILES);
  const more =
    files.length > shown.length
      ? `<p>${number(files.length - shown.length)} more files are in run.json.</p>`
      : '';
  return `<section><h2>${escape(entity.name)} ${badge(statusOf(files))}</h2>
<p>${source.format} files, severity ${policy.severity}, ${accepted.write_mode} into ${escape(accepted.path.replace('local://', ''))}</p>
${figures(results)}${chart(files)}
<h3>Files</h3><div class="wide"><table><thead><tr><th>File</th><th>Status</th><th class="n">Rows</th><th class="n">Accepted</th><th class="n">Rejected</th></tr></thead>
<tbody>${shown.map(fileRow).join('\n')}</tbody></table></div>${more}</section>`;
}

/** Renders a run as a single page, which loads nothing and runs no script. */
export function htmlReport(
  { run, config, results }: IngestSummary,
  entities: readonly EntityReport[],
): string {
  const title = `Ingestion run ${escape(run.run_id)}`;
  const startedAt = run.started_at.slice(0, 19).replace('T', ' ');
  const seconds = (run.duration_ms / 1000).toFixed(1);
  const error = run.error === undefined ? '' : `<pre role="alert">${escape(run.error)}</pre>`;
  const totals = entities.length === 1 ? '' : figures(results);
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style></head>
<body><header><h1>${title} ${badge(run.status)}</h1>
<p>${escape(config.path)}, begun ${startedAt} UTC, ${seconds} s</p>
${error}${totals}</header>
<main>${entities.map(section).join('\n')}</main></body></html>
`;
}
