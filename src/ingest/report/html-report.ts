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
  return `<dl>${Object.entries(shown)
    .map(([name, value]) => `<div><dt>${name}</dt><dd>${number(value)}</dd></div>`)
    .join('')}</dl>`;
}

/** A bar for each column, with a piece for each rule. It is a table, so that it reads without its colours. */
function chart(files: readonly FileReport[]): string {
  const counts = new Map<string, Map<Rule, number>>();
  for (const { rule, columns } of files.flatMap(({ validation }) => validation.rules)) {
    for (const { column, violations } of columns) {
      const own = counts.get(column) ?? new Map<Rule, number>();
      counts.set(column, own.set(rule, (own.get(rule) ?? 0) + violations));
    }
  }
  const bars = [...counts]
    .map(([column, own]) => ({
      column,
      own,
      total: [...own.values()].reduce((sum, count) => sum + count),
    }))
    .sort((one, other) => other.total - one.total);
  const longest = bars[0]?.total;
  if (longest === undefined) return '';
  const rules = RULES.filter((rule) => bars.some(({ own }) => own.has(rule)));
  const rows = bars.slice(0, MAX_BARS).map(({ column, own, total }) => {
    const pieces = rules.flatMap((rule) => {
      const count = own.get(rule);
      return count ? { rule, count, words: `${RULE_NAMES[rule]}: ${number(count)}` } : [];
    });
    const bar = pieces.map(
      ({ rule, count, words }) =>
        `<i class="${rule}" style="width:${((100 * count) / longest).toFixed(2)}%" title="${words}"></i>`,
    );
    return `<tr><th scope="row">${escape(column) || 'Whole row'}</th><td><div class="bar">${bar.join('')}</div><small>${pieces.map(({ words }) => words).join(' · ')}</small></td><td class="n">${number(total)}</td></tr>`;
  });
  const more =
    bars.length > MAX_BARS ? `<p>${bars.length - MAX_BARS} more columns are in run.json.</p>` : '';
  return `<h3>Failures by column and rule</h3>
<p class="legend">${rules.map((rule) => `<span><i class="${rule}"></i>${RULE_NAMES[rule]}</span>`).join('')}</p>
<table class="chart">${rows.join('\n')}</table>${more}`;
}

function fileRow(file: FileReport): string {
  const { mismatch, output, notices = [] } = file;
  const written = [output.rejected_path, output.errors_path].flatMap((path) =>
    path ? `See ${path}` : [],
  );
  const notes = [mismatch.error?.message, mismatch.warning, ...notices, ...written].flatMap(
    (note) => (note ? `<small>${escape(note)}</small>` : []),
  );
  const counts = [file.row_count, file.accepted_count, file.rejected_count];
  return `<tr><td><span title="${escape(file.input_file)}">${escape(posix.basename(file.input_file))}</span>${notes.join('')}</td><td>${badge(file.status)}</td>${counts.map((count) => `<td class="n">${number(count)}</td>`).join('')}</tr>`;
}

function section({
  entity,
  policy,
  source,
  accepted_output: accepted,
  results,
  files,
}: EntityReport): string {
  const isPlain = ({ status, validation }: FileReport): number =>
    Number(validation.errors + validation.warnings === 0) + Number(status === 'skipped');
  const shown = files.toSorted((one, other) => isPlain(one) - isPlain(other)).slice(0, MAX_FILES);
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

/** One page that loads nothing and runs nothing. */
export function htmlReport(
  { run, config, results }: IngestSummary,
  entities: readonly EntityReport[],
): string {
  const title = `Ingestion run ${escape(run.run_id)}`;
  return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${STYLE}</style></head>
<body><header><h1>${title} ${badge(run.status)}</h1>
<p>${escape(config.path)}, begun ${run.started_at.slice(0, 19).replace('T', ' ')} UTC, ${(run.duration_ms / 1000).toFixed(1)} s</p>
${run.error === undefined ? '' : `<pre role="alert">${escape(run.error)}</pre>`}${entities.length === 1 ? '' : figures(results)}</header>
<main>${entities.map(section).join('\n')}</main></body></html>
`;
}
