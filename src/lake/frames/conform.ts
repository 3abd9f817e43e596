import { isNamed, type Column } from '../engine/column-type.js';
import { invalidData } from '../errors.js';
import { Frame } from './builders.js';

/**
 * Returns a frame with exactly these columns, each converted without loss. A column that the frame
 * lacks is null. `owner` names the rows in errors.
 */
export function conform(frame: Frame, columns: readonly Column[], owner: string): Frame {
  return new Frame(async (renderer) => {
    const actual = await renderer.columns(frame);
    const items = columns.map((column) => {
      const from = actual.find(isNamed(column.name));
      const value = from
        ? `t.${renderer.name(from.name)}`
        : renderer.session.cast('NULL', column.type);
      const converted = renderer.session.convert(value, from?.type ?? column.type, column, owner);
      return `${converted} AS ${renderer.name(column.name)}`;
    });
    return `SELECT ${items.join(', ')} FROM ${await renderer.subquery(frame)} t`;
  });
}

/**
 * Returns a frame's columns, with the declared types for those that have one. A declared column
 * that is absent must be nullable.
 */
export function withDeclared(
  actual: readonly Column[],
  declared: readonly Column[],
  owner: string,
): Column[] {
  const absent = declared.filter(({ name }) => !actual.some(isNamed(name)));
  const needed = absent.find(({ nullable }) => nullable === false);
  if (needed) {
    throw invalidData(
      `${owner} has no column "${needed.name}". It has: ${actual.map(({ name }) => name).join(', ')}.`,
      'Add the column, or make it nullable in the schema.',
    );
  }
  return [...actual.map((column) => declared.find(isNamed(column.name)) ?? column), ...absent];
}
