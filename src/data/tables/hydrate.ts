import { outputKey } from '../../model/index.js';
import type { Row } from '../repositories/query.js';
import type { Column } from './column.js';
import type { Table } from './table.js';

/** Compiles the function that makes an instance from a row, or with `only` a plain object of those fields. */
export function hydrator(
  { model, columns: all, relations }: Table,
  only?: readonly Column[],
): (row: Row) => Row {
  const columns = only ?? all;
  const prototype = model.target.prototype as object;
  const computed = only
    ? []
    : model.properties.filter(({ name, spec }) => spec.compute && !(name in prototype));
  const secrets = columns.filter(({ property }) => outputKey(property) === undefined);
  return (row) => {
    const instance = (only ? {} : new model.target()) as Row;
    for (const { property, name, decode } of columns) instance[property.name] = decode(row[name]);
    // An initialiser such as "= []" must not pass for a relation that was loaded and is empty.
    for (const name of relations.keys())
      if (instance[name] !== undefined) instance[name] = undefined;
    // A spread such as `{ ...user, token }` loses the class, and with it the allow-list.
    for (const { property } of secrets)
      Object.defineProperty(instance, property.name, { enumerable: false });
    for (const { name, spec } of computed) instance[name] = spec.compute?.(instance as never);
    return instance;
  };
}
