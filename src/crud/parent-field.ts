import { isColumn, type ModelDescription, type Property } from '../model/index.js';

const isId = ({ spec }: Property): boolean => spec.role === 'id';
const isUnique = (property: Property): boolean =>
  isId(property) || property.spec.options.unique === true;

/**
 * Finds the field of a parent that a path parameter holds, where no foreign key says so. `kind` is
 * the type of the child's field, if it has one. Returns undefined when nothing points to any field.
 */
export function parentField(
  { name: model, properties }: ModelDescription,
  param: string,
  kind: string | undefined,
): Property | undefined {
  const columns = properties.filter((other) => isColumn(other) && !other.spec.options.references);
  // `orgSlug` names `slug`, and `listId` names `id`.
  const named = columns
    .filter(({ name }) => param.replaceAll('_', '').toLowerCase().endsWith(name.toLowerCase()))
    .sort((a, b) => b.name.length - a.name.length);
  const byName = named.find(isUnique) ?? named[0];
  if (byName) return byName;
  if (kind === undefined) return columns.find(isId);

  const uniqueOfKind = columns.filter((column) => isUnique(column) && column.spec.kind === kind);
  const id = uniqueOfKind.find(isId);
  // A parameter that is named after the model, such as `org`, holds its id.
  if (id && param.toLowerCase() === model.toLowerCase()) return id;
  const others = uniqueOfKind.filter((column) => !isId(column));
  return others.length === 1 ? others[0] : id;
}
