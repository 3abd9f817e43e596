// The name mapping finds fields in Parquet files that have no field ids: migrated files, and those
// that Spark writes for nested columns.
import { isRecord } from '../../../core/index.js';
import { invalidTable } from '../../errors.js';
import { fieldsIn } from './field-types.js';
import type { Field, Metadata } from './metadata.js';

export const NAME_MAPPING = 'schema.name-mapping.default';

interface MappedField {
  readonly 'field-id'?: number;
  readonly names: readonly string[];
  readonly fields?: readonly MappedField[] | undefined;
}

const isMapping = (list: unknown): boolean =>
  Array.isArray(list) &&
  list.every(
    (mapped) => isRecord(mapped) && Array.isArray(mapped.names) && isMapping(mapped.fields ?? []),
  );

function mappingOf({ properties, location }: Metadata): MappedField[] {
  try {
    const mapping: unknown = JSON.parse(properties[NAME_MAPPING] ?? '[]');
    if (isMapping(mapping)) return mapping as MappedField[];
  } catch {
    // Text that is not JSON gets the error below.
  }
  throw invalidTable(
    `${location} has a ${NAME_MAPPING} that is not a list in JSON of fields and their names.`,
    'Correct or remove the property.',
  );
}

export function mappedNames(metadata: Metadata): Map<number | undefined, readonly string[]> {
  const flattened = (list: readonly MappedField[]): MappedField[] =>
    list.flatMap((mapped) => [mapped, ...flattened(mapped.fields ?? [])]);
  return new Map(
    flattened(mappingOf(metadata)).map((mapped) => [mapped['field-id'], mapped.names]),
  );
}

function merged(fields: readonly Field[], old: readonly MappedField[] = []): MappedField[] {
  return fields.map(({ id, name, type }) => {
    const previous = old.find((mapped) => mapped['field-id'] === id);
    const earlier =
      previous?.names.filter((oldName) => !fields.some((field) => field.name === oldName)) ?? [];
    return {
      'field-id': id,
      names: [name, ...earlier],
      fields: typeof type === 'string' ? undefined : merged(fieldsIn(type), previous?.fields ?? []),
    };
  });
}

/** Returns the name mapping for these fields, as JSON. A field keeps the names that it has had. */
export const nextMapping = (metadata: Metadata, fields: readonly Field[]): string =>
  JSON.stringify(merged(fields, mappingOf(metadata)));
