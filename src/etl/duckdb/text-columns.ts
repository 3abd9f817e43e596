import type { FileReading } from '../engine.js';
import { invalidData } from '../errors.js';
import { Types } from '../schema/column-type.js';
import type { Connection } from './connection.js';
import { aliased, convert } from './convert.js';
import { cast } from './syntax.js';
import { typeColumns, type TextColumn } from './text-profile.js';

export const MAX_LINE = 16 * 1024 * 1024;
const NOT_DECLARED =
  'The type was inferred from the first rows. Declare it with withSchema(), or set the option inferRows: null.';

/** Of a file with no rows, which can say nothing of its columns. */
export function nothing({ declared, label }: FileReading): string {
  if (declared.length === 0)
    throw invalidData(
      `${label} is empty, so its columns are unknown.`,
      'Declare them with withSchema().',
    );
  return `SELECT ${declared.map((column) => aliased(cast('NULL', column.type), column.name)).join(', ')} WHERE false`;
}

/** The items of a query that gives each column its type. */
export async function typed(
  connection: Connection,
  source: string,
  columns: readonly TextColumn[],
  { label, options }: FileReading,
): Promise<string[]> {
  const typings = await typeColumns(connection, source, columns, options, label);
  return columns.map(({ sql, name: column, declared }, index) => {
    const { type = Types.string, spelling } = typings[index] ?? {};
    return aliased(
      convert(
        sql,
        Types.string,
        { name: column, type },
        { owner: label, spelling, ...(!declared && { fix: NOT_DECLARED }) },
      ),
      column,
    );
  });
}
