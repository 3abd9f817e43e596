import { isNamed, type Column } from '../../engine/column-type.js';
import { physicalName } from './column-mapping.js';
import type { Definition } from './definition.js';
import { typeOf, type DeltaField, type DeltaType } from './delta-schema.js';
import { integerProperty, property } from './properties.js';

/** Delta's other writers have the same limit, which keeps the log of a wide table small. */
const DEFAULT_INDEXED_COLUMNS = 32;

/** Counts a type's columns, where each field inside a struct is one. */
const leafCount = (type: DeltaType): number =>
  typeof type !== 'string' && type.type === 'struct'
    ? type.fields.reduce((sum, field) => sum + leafCount(field.type), 0)
    : 1;

/** Parses a list of names such as "id, `order date`". */
const namesIn = (list: string): string[] =>
  (list.match(/(?:`(?:[^`]|``)*`|[^,`])+/g) ?? []).map((name) =>
    name.trim().replace(/^`(.*)`$/s, (_, quoted: string) => quoted.replaceAll('``', '`')),
  );

function chosenFields({ metadata, schema, partitionFields }: Definition): DeltaField[] {
  const fields = schema.fields.filter((field) => !partitionFields.includes(field));
  const listed = property(metadata, 'dataSkippingStatsColumns');
  if (listed !== undefined) {
    return fields.filter((field) => namesIn(listed).some((name) => isNamed(name)(field)));
  }
  const count = integerProperty(metadata, 'dataSkippingNumIndexedCols');
  if (count === undefined) {
    return fields.filter(({ type }) => typeof type === 'string').slice(0, DEFAULT_INDEXED_COLUMNS);
  }
  if (count < 0) return fields;
  let leaves = 0;
  return fields.filter(({ type }) => {
    leaves += leafCount(type);
    return leaves <= count;
  });
}

/**
 * Returns the columns that get statistics, under their physical names. The `required` columns get
 * them whatever the properties say.
 */
export function indexedColumns(definition: Definition, required: readonly string[]): Column[] {
  const chosen = chosenFields(definition);
  return definition.schema.fields.flatMap((field) => {
    const name = physicalName(field, definition.mapping);
    const isIndexed = chosen.includes(field) || required.includes(name);
    const isFlat = typeof field.type === 'string' && field.type !== 'void';
    return isIndexed && isFlat ? { name, type: typeOf(field.type) } : [];
  });
}
