// What a table demands of new rows: its defaults, generated columns and constraints.
import { TenonError } from '../../core/index.js';
import { isNamed, type Column } from '../engine/column-type.js';
import { invalidData, invalidTable } from '../errors.js';
import { Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { ColumnDefault, RowRule, Snapshot } from './table-format.js';

const MAX_EXAMPLE_LENGTH = 300;

/** Returns the defaults of the table's columns that the rows lack. */
export const defaultsFor = (table: Snapshot, columns: readonly Column[]): ColumnDefault[] =>
  table.defaults.filter(({ name }) => !columns.some(isNamed(name)));

/**
 * Fills in the defaults, for rows that have all the table's columns. Generated columns come last,
 * since they may read a default.
 */
export function withDefaults(rows: Frame, defaults: readonly ColumnDefault[]): Frame {
  const constants = defaults.filter(({ isGenerated }) => !isGenerated);
  const generated = defaults.filter(({ isGenerated }) => isGenerated);
  let frame = rows;
  for (const group of [constants, generated].filter(({ length }) => length > 0)) {
    const input = frame;
    frame = new Frame(async (renderer) => {
      const items: string[] = [];
      for (const { name } of await renderer.columns(input)) {
        const value =
          (await group.find(isNamed(name))?.sql(renderer)) ?? `t.${renderer.name(name)}`;
        items.push(`${value} AS ${renderer.name(name)}`);
      }
      return `SELECT ${items.join(', ')} FROM ${await renderer.subquery(input)} t`;
    });
  }
  return frame;
}

/** Blames the table's rule if the engine has rejected its SQL. Any other error stays as it is. */
function asUncheckableRule(cause: unknown, label: string, tableLabel: string): unknown {
  if (!(cause instanceof TenonError) || cause.code !== 'TENON_INVALID_QUERY') return cause;
  return invalidTable(
    `Tenon cannot check ${label} of ${tableLabel}: ${cause.problem.message}`,
    'Write the table with an engine that can, such as Spark with its own Delta library.',
    cause,
  );
}

/** Throws if a rule is false or null for any row. */
export async function enforceRules(
  renderer: Renderer,
  rows: Frame,
  rules: readonly RowRule[],
  tableLabel: string,
): Promise<void> {
  for (const { label, sql, columns } of rules) {
    const shown = columns.map((name) => `t.${renderer.name(name)}`).join(', ') || 't.*';
    const query = `SELECT ${shown} FROM ${await renderer.subquery(rows)} t WHERE NOT coalesce(${sql}, false) LIMIT 1`;
    const [example] = await renderer.session
      .rows(query, { asText: true })
      .catch((cause: unknown) => {
        throw asUncheckableRule(cause, label, tableLabel);
      });
    if (example) {
      const excerpt = JSON.stringify(example).slice(0, MAX_EXAMPLE_LENGTH);
      throw invalidData(
        `A row for ${tableLabel} violates ${label}: ${excerpt}. Nothing was written.`,
        'Correct the row or filter it out. A condition that is null counts as violated.',
      );
    }
  }
}
