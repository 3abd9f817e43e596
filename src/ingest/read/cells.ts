import { bareName, invalidData, type Connection, type FileReading } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';

/** A file, opened as the text of an entity's columns. */
export interface Cells {
  /** The columns that it has. */
  readonly headings: readonly string[];
  readonly missing: readonly string[];
  readonly extra: readonly string[];
  /** It has some of what the entity asks for. */
  readonly isRelated: boolean;
  /** A query with `r0`, `r1` and so on, by the columns' indexes. */
  readonly rows: string;
  /**
   * A query to try if that one fails, or the only one that may be used if it is the same. It also has `is_short`,
   * and `surplus`: a list of the cells that belong to no column.
   */
  readonly raggedRows?: string;
  /** The columns that `rows` also has with their own type, as `t0` and so on. */
  readonly typed?: ReadonlySet<number>;
  /** The columns that are known to have a decimal point. */
  readonly pointed?: ReadonlySet<number>;
  /** The columns that may have stored numbers beside text. `rows` also has those numbers, as `number0` and so on. */
  readonly numberColumns?: ReadonlySet<number>;
  /** The days to add to a sheet's number that stands for a date. */
  readonly dayOffset?: number | undefined;
  readonly delimiter?: string;
  /** For each column, its place in the file. */
  readonly places?: readonly number[];
  /** Reading it again costs less than keeping its rows. */
  readonly isCheap?: boolean;
}

export type CellReader = (
  connection: Connection,
  reading: FileReading,
  entity: Entity,
) => Promise<Cells>;

export const NO_TEXT = 'CAST(NULL AS VARCHAR)';

/** The place of the heading that is most like `wanted`, or -1. */
export function placeAmong(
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

/** What is missing and what is extra, given the place of each column. `needed` are those whose absence counts. */
export function comparison(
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

/** Of a file that has no rows, and so no columns either. */
export const noCells = (entity: Entity): Cells => ({
  headings: [],
  missing: [],
  extra: [],
  isRelated: true,
  rows: `SELECT ${selectCells(entity, () => NO_TEXT)} WHERE false`,
});
