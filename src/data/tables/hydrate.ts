import type { EntitySubscriberInterface } from 'typeorm';
import { generateFunction, literal } from '../../core/index.js';
import { outputKey } from '../../model/index.js';
import type { Row } from '../repositories/query.js';
import type { Column } from './column.js';
import type { Table } from './table.js';

/** Creates the function that makes an instance's secret fields non-enumerable. */
function secretHider(columns: readonly Column[]): (instance: Row) => void {
  const secrets = columns
    .filter(({ property }) => outputKey(property) === undefined)
    .map(({ property }) => property.name);
  // A spread such as `{ ...user, token }` loses the class, and with it the allow-list.
  return (instance) => {
    for (const name of secrets) {
      Object.defineProperty(instance, name, {
        value: instance[name],
        writable: true,
        configurable: true,
        enumerable: false,
      });
    }
  };
}

/** Creates the function that fills in an instance's computed fields. */
function computedFiller({ model }: Table): (instance: Row) => void {
  const computed = model.properties.filter(
    ({ name, spec }) => spec.compute && !(name in (model.target.prototype as object)),
  );
  return (instance) => {
    // `compute` takes an instance of the user's model, a type that is not known here.
    for (const { name, spec } of computed) instance[name] = spec.compute?.(instance as never);
  };
}

/** Compiles the function that makes an instance from a row, or with `only` a plain object of those fields. */
export function hydrator(table: Table, only?: readonly Column[]): (row: Row) => Row {
  const { model, relations } = table;
  const columns = only ?? table.columns;
  const hide = secretHider(columns);
  const compute = computedFiller(table);
  if (only) {
    return (row) => {
      const values: Row = {};
      for (const { property, name, decode } of columns) values[property.name] = decode(row[name]);
      hide(values);
      return values;
    };
  }
  const fill = columns.map(
    ({ property, name }, index) =>
      `instance[${literal(property.name)}] = decode${index}(row[${literal(name)}]);`,
  );
  // An initialiser such as "= []" must not pass for a relation that was loaded and is empty.
  const clear = [...relations.keys()].map(
    (name) =>
      `if (instance[${literal(name)}] !== undefined) instance[${literal(name)}] = undefined;`,
  );
  return generateFunction(
    {
      target: model.target,
      hide,
      compute,
      ...Object.fromEntries(columns.map(({ decode }, index) => [`decode${index}`, decode])),
    },
    `(row) => { const instance = new target(); ${fill.join('')} ${clear.join('')} hide(instance); compute(instance); return instance; }`,
  ) as (row: Row) => Row;
}

/**
 * Hides the secrets and fills in the computed fields of the rows that TypeORM's query builder
 * loads.
 */
export function loadSubscriber(tables: readonly Table[]): EntitySubscriberInterface<Row> {
  const finishers = new Map<unknown, (instance: Row) => void>(
    tables.map((table) => {
      const hide = secretHider(table.columns);
      const compute = computedFiller(table);
      const hasAllFields = (instance: Row): boolean =>
        table.columns.every(
          ({ nullable, property }) => nullable || instance[property.name] !== undefined,
        );
      const finish = (instance: Row): void => {
        hide(instance);
        if (hasAllFields(instance)) compute(instance);
      };
      return [table.model.target, finish];
    }),
  );
  return { afterLoad: (instance) => finishers.get(instance.constructor)?.(instance) };
}
