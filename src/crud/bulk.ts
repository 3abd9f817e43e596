import { HttpError, ValidationError } from '../core/index.js';
import { lockInOrder, TransactionConflictError, type Id, type Row } from '../data/index.js';
import type { Inputs } from './inputs.js';
import type { CrudResource } from './resource.js';
import { allOf } from './row-scope.js';
import type { ScopedRows } from './scoped-rows.js';

export const MAX_BULK_ITEMS = 1000;

/** `NOT_FOUND` becomes `notFound`, the form that the codes of field errors have. */
const toCamelCase = (code: string): string =>
  code.toLowerCase().replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());

/** A conflict between transactions is no item's fault, and must keep its class to be retried. */
const isItemsFault = (error: unknown): error is HttpError =>
  error instanceof HttpError && error.status < 500 && !(error instanceof TransactionConflictError);

/** Copies an error, with the item's index before its message and before each of its fields. */
function itemError(index: number, cause: HttpError): HttpError {
  const { status, code, message } = cause;
  const errors = cause.errors ?? [{ in: 'body', field: '', code: toCamelCase(code), message }];
  return new HttpError(status, `Item ${index}: ${message}`, {
    cause,
    code,
    errors: errors.map((error) => ({
      ...error,
      field: error.field ? `${index}.${error.field}` : String(index),
    })),
  });
}

/** Writes the items in turn. An error says which of them failed. */
async function writeEach(
  items: readonly Row[],
  write: (item: Row) => Promise<Row>,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [index, item] of items.entries()) {
    try {
      rows.push(await write(item));
    } catch (error) {
      throw isItemsFault(error) ? itemError(index, error) : error;
    }
  }
  return rows;
}

/** The writes on a whole collection, each of which happens entirely or not at all. */
export class Bulk {
  readonly #id: string;
  /** A new row starts at version 1, whatever its item says. */
  readonly #noVersion: Row;

  constructor(
    { id, model }: CrudResource,
    private readonly rows: ScopedRows,
  ) {
    this.#id = id.name;
    this.#noVersion = Object.fromEntries(
      model.properties
        .filter(({ spec }) => spec.role === 'version')
        .map(({ name }) => [name, undefined]),
    );
  }

  /** An item with an id replaces that row, one without is created, and every other row is deleted. */
  replace(items: readonly Row[], inputs: Inputs): Promise<Row[]> {
    const { rows } = this;
    const kept = this.#idsOf(items);
    const work = async (): Promise<Row[]> => {
      await lockInOrder(rows.repository, kept);
      // The deletion comes first, so that a new item can have a unique value that a dropped row had.
      await this.#deleteWhere(kept.length > 0 ? { $not: { [this.#id]: { in: kept } } } : {});
      return writeEach(items, ({ [this.#id]: id, ...values }) =>
        id === undefined
          ? rows.create({ ...values, ...this.#noVersion })
          : rows.update(id as Id, inputs.replacement(values)),
      );
    };
    // At a lower level, two replacements would each miss the other's new rows, and both would stay.
    return rows.atomically(work, 'serializable');
  }

  patch(items: readonly Row[]): Promise<Row[]> {
    const ids = this.#idsOf(items);
    return this.rows.atomically(async () => {
      await lockInOrder(this.rows.repository, ids);
      return writeEach(items, ({ [this.#id]: id, ...patch }) => this.rows.update(id as Id, patch));
    });
  }

  delete(where: Row): Promise<void> {
    return this.rows.atomically(() => this.#deleteWhere(where));
  }

  #idsOf(items: readonly Row[]): unknown[] {
    const ids = items.map((item) => item[this.#id]);
    const index = ids.findIndex((id, position) => id !== undefined && ids.indexOf(id) < position);
    if (index < 0) return ids.filter((id) => id !== undefined);
    const field = `${index}.${this.#id}`;
    const message = `${field} is given twice`;
    throw new ValidationError(message, {
      errors: [{ in: 'body', field, code: 'uniqueItems', message }],
    });
  }

  async #deleteWhere(conditions: Row): Promise<void> {
    const { rows } = this;
    const where = allOf({ [this.#id]: { isNull: false } }, rows.where, conditions);
    if (rows.isStock('delete')) {
      await rows.repository.deleteMany(where);
    } else {
      for (const row of await rows.repository.list({ where })) {
        await rows.repository.delete(row[this.#id] as Id);
      }
    }
  }
}
