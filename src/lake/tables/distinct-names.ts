import { invalidTable } from '../errors.js';
import type { Column, ColumnType } from '../engine/column-type.js';

/** The engines take no account of case, so they would give one field's values for both. Gives the columns back. */
export function withDistinctNames(label: string, columns: Column[]): Column[] {
  const refuseTwins = (fields: readonly Column[]): void => {
    const seen = new Map<string, string>();
    for (const { name, type } of fields) {
      const twin = seen.get(name.toLowerCase());
      if (twin !== undefined) {
        throw invalidTable(
          `${label} has the fields "${twin}" and "${name}", whose names Tenon cannot tell apart.`,
          'Rename one of them. Case does not tell names apart.',
        );
      }
      seen.set(name.toLowerCase(), name);
      visit(type);
    }
  };
  const visit = (type: ColumnType): void => {
    if (type.kind === 'struct') refuseTwins(type.fields);
    if (type.kind === 'map') visit(type.key);
    if ('item' in type) visit(type.item);
  };
  refuseTwins(columns);
  return columns;
}
