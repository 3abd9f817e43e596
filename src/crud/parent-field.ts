import { isColumn, type ModelDescription, type Property } from '../model/index.js';

const isId = ({ spec }: Property): boolean => spec.role === 'id';
const isUnique = (property: Property): boolean =>
  isId(property) || property.spec.options.unique === true;

/**
 * The field of a parent that a path parameter holds, where no foreign key says so. `kind` is the type of the
 * child's field, if it has one. Undefined when nothing points to any.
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
  const ofKind = columns.filter((other) => isUnique(other) && other.spec.kind === kind);
  const others = ofKind.filter((other) => !isId(other));
  const namesRow = kind === undefined || param.toLowerCase() === model.toLowerCase();
  return (
    named.find(isUnique) ??
    named[0] ??
    (namesRow ? (kind === undefined ? columns : ofKind).find(isId) : undefined) ??
    (others.length === 1 ? others[0] : ofKind.find(isId))
  );
}
