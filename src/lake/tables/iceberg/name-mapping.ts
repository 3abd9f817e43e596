// The names that fields have in Parquet files with no field ids: those that Spark writes for nested columns, and migrated ones.
import { isRecord } from '../../../core/index.js';
import { invalidTable } from '../../errors.js';
import { fieldsIn } from './field-types.js';
import type { Field, Metadata } from './metadata.js';

export const NAME_MAPPING = 'schema.name-mapping.default';

interface Mapped {
  readonly 'field-id'?: number;
  readonly names: readonly string[];
  readonly fields?: readonly Mapped[] | undefined;
}

const isMapping = (list: unknown): boolean =>
  Array.isArray(list) &&
  list.every((each) => isRecord(each) && Array.isArray(each.names) && isMapping(each.fields ?? []));

function mappingOf({ properties, location }: Metadata): Mapped[] {
  try {
    const mapping: unknown = JSON.parse(properties[NAME_MAPPING] ?? '[]');
    if (isMapping(mapping)) return mapping as Mapped[];
  } catch {
    // The message below says what matters.
  }
  throw invalidTable(
    `${location} has a ${NAME_MAPPING} that is not a list in JSON of fields and their names.`,
    'Correct or remove the property.',
  );
}

export function mappedNames(metadata: Metadata): Map<number | undefined, readonly string[]> {
  const all = (list: readonly Mapped[]): Mapped[] =>
    list.flatMap((each) => [each, ...all(each.fields ?? [])]);
  return new Map(all(mappingOf(metadata)).map((each) => [each['field-id'], each.names]));
}

function merged(fields: readonly Field[], old: readonly Mapped[] = []): Mapped[] {
  return fields.map(({ id, name, type }) => {
    const was = old.find((each) => each['field-id'] === id);
    const earlier = was?.names.filter((each) => !fields.some((field) => field.name === each)) ?? [];
    return {
      'field-id': id,
      names: [name, ...earlier],
      fields: typeof type === 'string' ? undefined : merged(fieldsIn(type), was?.fields ?? []),
    };
  });
}

/** A field keeps the names that it has had. */
export const nextMapping = (metadata: Metadata, fields: readonly Field[]): string =>
  JSON.stringify(merged(fields, mappingOf(metadata)));
