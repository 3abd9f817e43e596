import type { Column, ColumnType } from '../engine/column-type.js';
import { invalidTable } from '../errors.js';

/**
 * Returns the columns, or throws if two fields differ only in case. The engines ignore case, so
 * they would read one field's values for both.
 */
export function withDistinctNames(label: string, columns: Column[]): Column[] {
  const checkFields = (fields: readonly Column[]): void => {
    const seen = new Map<string, string>();
    for (const { name, type } of fields) {
      const earlier = seen.get(name.toLowerCase());
      if (earlier !== undefined) {
        throw invalidTable(
          `${label} has the fields "${earlier}" and "${name}", whose names Tenon cannot tell apart.`,
          'Rename one of them. Case does not tell names apart.',
        );
      }
      seen.set(name.toLowerCase(), name);
      visit(type);
    }
  };
  const visit = (type: ColumnType): void => {
    if (type.kind === 'struct') checkFields(type.fields);
    if (type.kind === 'map') visit(type.key);
    if ('item' in type) visit(type.item);
  };
  checkFields(columns);
  return columns;
}
