import type { EntitySubscriberInterface } from 'typeorm';
import { outputKey } from '../../model/index.js';
import type { Row } from '../repositories/query.js';
import type { Column } from './column.js';
import type { Table } from './table.js';

function hider(columns: readonly Column[]): (instance: Row) => void {
  const secrets = columns
    .filter(({ property }) => outputKey(property) === undefined)
    .map(({ property }) => property.name);
  // A spread such as `{ ...user, token }` loses the class, and with it the allow-list.
  return (instance) =>
    secrets.forEach((name) =>
      Object.defineProperty(instance, name, {
        value: instance[name],
        writable: true,
        configurable: true,
        enumerable: false,
      }),
    );
}

function computer({ model }: Table): (instance: Row) => void {
  const computed = model.properties.filter(
    ({ name, spec }) => spec.compute && !(name in (model.target.prototype as object)),
  );
  return (instance) =>
    computed.forEach(({ name, spec }) => (instance[name] = spec.compute?.(instance as never)));
}

/** Compiles the function that makes an instance from a row, or with `only` a plain object of those fields. */
export function hydrator(table: Table, only?: readonly Column[]): (row: Row) => Row {
  const { model, relations } = table;
  const columns = only ?? table.columns;
  const [hide, compute] = [hider(columns), only ? undefined : computer(table)];
  return (row) => {
    const instance = (only ? {} : new model.target()) as Row;
    for (const { property, name, decode } of columns) instance[property.name] = decode(row[name]);
    // An initialiser such as "= []" must not pass for a relation that was loaded and is empty.
    for (const name of relations.keys())
      if (instance[name] !== undefined) instance[name] = undefined;
    hide(instance);
    compute?.(instance);
    return instance;
  };
}

/** Gives the rows that TypeORM's query builder makes the same finish. */
export function loadSubscriber(tables: readonly Table[]): EntitySubscriberInterface<Row> {
  const finishers = new Map<unknown, (instance: Row) => void>(
    tables.map((table) => {
      const [hide, compute] = [hider(table.columns), computer(table)];
      const isWhole = (instance: Row): boolean =>
        table.columns.every(
          ({ nullable, property }) => nullable || instance[property.name] !== undefined,
        );
      return [
        table.model.target,
        (instance) => (hide(instance), isWhole(instance) && compute(instance)),
      ];
    }),
  );
  return { afterLoad: (instance) => finishers.get(instance.constructor)?.(instance) };
}
