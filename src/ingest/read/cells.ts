import { bareName, invalidData, type Connection, type FileReading } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';

/** A file, opened as the text of an entity's columns. */
export interface Cells {
  /** The names of the file's columns. */
  readonly headings: readonly string[];
  readonly missing: readonly string[];
  readonly extra: readonly string[];
  /** Whether the file has any of the entity's columns. */
  readonly isRelated: boolean;
  /** A query for the cells, named `r0`, `r1` and so on by the columns' indexes. */
  readonly rows: string;
  /**
   * A query that allows rows of any length, to try if `rows` fails. It equals `rows` if the format
   * has only this query. It also has `is_short`, and `surplus`, which lists the cells that belong
   * to no column.
   */
  readonly raggedRows?: string;
  /** The columns that `rows` also has as typed values, named `t0`, `t1` and so on. */
  readonly typed?: ReadonlySet<number>;
  /** The columns whose decimal sign is known to be a point. */
  readonly decimalPointColumns?: ReadonlySet<number>;
  /** The columns that may have stored numbers beside text. `rows` also has those numbers, as `number0` and so on. */
  readonly numberColumns?: ReadonlySet<number>;
  /** The days to add to a sheet's number that stands for a date. */
  readonly dayOffset?: number | undefined;
  readonly delimiter?: string;
  /** The position of each column in the file, or -1 if the file lacks it. */
  readonly places?: readonly number[];
  /** Whether reading the file again costs less than keeping its rows. */
  readonly isCheapToReread?: boolean;
}

export type CellReader = (
  connection: Connection,
  reading: FileReading,
  entity: Entity,
) => Promise<Cells>;

export const NO_TEXT = 'CAST(NULL AS VARCHAR)';

/** Returns the position of the heading that matches `wanted` most closely, or -1 if none does. */
export function findHeading(
  headings: readonly string[],
  wanted: string,
  { normalise }: Entity,
  label: string,
): number {
  for (const form of [(name: string) => name, normalise, bareName]) {
    const forms = headings.map(form);
    const place = forms.indexOf(form(wanted));
    if (place !== forms.lastIndexOf(form(wanted))) {
      throw invalidData(`${label} has the column "${wanted}" twice.`, 'Rename or remove one.');
    }
    if (place >= 0) return place;
  }
  return -1;
}

/**
 * Lists the missing and the extra columns, from each column's position in the file. Only the
 * columns in `needed` can count as missing.
 */
export function compareColumns(
  headings: readonly string[],
  places: readonly number[],
  { columns, normalise }: Entity,
  needed = columns,
): Pick<Cells, 'headings' | 'missing' | 'extra' | 'isRelated'> {
  return {
    headings,
    missing: needed
      .filter(({ index }) => places[index] === -1)
      .map(({ label }) => label)
      .sort(),
    extra: headings
      .filter((_, place) => !places.includes(place))
      .map(normalise)
      .sort(),
    isRelated: places.some((place) => place >= 0),
  };
}

export const selectCells = (entity: Entity, cell: (index: number) => string): string =>
  entity.columns.map(({ index }) => `${cell(index)} AS r${index}`).join(', ');

/** Returns the cells of a file that has no rows, and so no columns either. */
export const noCells = (entity: Entity): Cells => ({
  headings: [],
  missing: [],
  extra: [],
  isRelated: true,
  rows: `SELECT ${selectCells(entity, () => NO_TEXT)} WHERE false`,
});
