import { isDate } from 'node:util/types';
import { ForbiddenError, NotFoundError } from '../core/index.js';
import {
  CONFLICT_RETRIES,
  operandSpec,
  refuseDeletedReferences,
  Repository,
  type Id,
  type ReadOptions,
  type Row,
  type TransactionOptions,
  type UnitOfWork,
} from '../data/index.js';
import { isColumn, ValidationRun, type Models } from '../model/index.js';
import type { CrudResource } from './resource.js';
import { allOf } from './row-scope.js';

/** A model's repository as one request may use it. Every operation of `crud` goes through this. */
export class ScopedRows {
  readonly where: Row;
  readonly #isScoped: boolean;

  constructor(
    private readonly resource: CrudResource,
    private readonly models: Models,
    readonly repository: Repository<Row>,
    /** The unit of work is undefined for a model whose rows are not in one of the app's databases. */
    private readonly unitOfWork: UnitOfWork | undefined,
    private readonly conditions: readonly Row[],
  ) {
    this.where = allOf(...conditions);
    this.#isScoped = Object.keys(this.where).length > 0;
  }

  /** A transaction that loses a deadlock is run again, since a client could do nothing else about it. */
  atomically<T>(work: () => Promise<T>, isolation?: TransactionOptions['isolation']): Promise<T> {
    return this.unitOfWork
      ? this.unitOfWork.run(work, { isolation, retries: CONFLICT_RETRIES })
      : work();
  }

  /** Says whether the repository still has Tenon's own version of the method. */
  isStock(method: 'get' | 'delete'): boolean {
    return this.repository[method] === Repository.prototype[method];
  }

  get(id: Id, include: readonly string[] = [], lock = false): Promise<Row> {
    const options = { include, lock: lock && this.unitOfWork !== undefined } as ReadOptions<Row>;
    return this.#isScoped ? this.#getInScope(id, options) : this.repository.get(id, options);
  }

  async #getInScope(id: Id, options: ReadOptions<Row>): Promise<Row> {
    // The scope goes in the first argument, which a repository of the user's cannot drop by accident.
    const row = await this.repository.findBy(
      allOf({ [this.resource.id.name]: id }, this.where),
      options,
    );
    if (!row) throw new NotFoundError(`${this.resource.model.name} ${id} was not found.`);
    return this.isStock('get') ? row : this.repository.get(id, options);
  }

  create(values: Row): Promise<Row> {
    if (!this.#isScoped) return this.#write(values, undefined);
    return this.atomically(async () => this.#stillInScope(await this.#write(values, undefined)));
  }

  /** `check` gets the locked row as it is before the update, and can throw to refuse. */
  update(id: Id, patch: Row, check?: (row: Row) => void): Promise<Row> {
    return this.#guarded(id, check, async () => this.#stillInScope(await this.#write(patch, id)));
  }

  delete(id: Id, check?: (row: Row) => void): Promise<void> {
    return this.#guarded(id, check, () => this.repository.delete(id));
  }

  /** To a client a soft-deleted row does not exist, so it cannot be referred to either. */
  #write(sent: Row, id: Id | undefined): Promise<Row> {
    const { repository } = this;
    const values = this.#isScoped ? this.#pinned(sent) : sent;
    const write = (): Promise<Row> =>
      id === undefined ? repository.create(values) : repository.update(id, values);
    return refuseDeletedReferences(repository, sent, id)?.then(write) ?? write();
  }

  /** Writes to a row once it is locked, found to be in scope, and has passed `check`. */
  #guarded<T>(
    id: Id,
    check: ((row: Row) => void) | undefined,
    write: () => Promise<T>,
  ): Promise<T> {
    if (!this.#isScoped && !check) return write();
    return this.atomically(async () => {
      const row = await this.get(id, [], true);
      check?.(row);
      return write();
    });
  }

  /** What the scope says a field equals is written to it, whatever the client sent. */
  #pinned(values: Row): Row {
    const pinned = { ...values };
    for (const [name, value] of this.conditions.flatMap((where) => Object.entries(where))) {
      const field = this.resource.model.properties.find(
        (property) =>
          property.name === name && isColumn(property) && property.spec.role === undefined,
      );
      if (!field || (typeof value === 'object' && value !== null && !isDate(value))) continue;
      // A condition may have a number as text, as a header or a token does.
      const read = this.models.readers.input(operandSpec(field.spec), {
        view: 'create',
        text: true,
      });
      pinned[name] = read(value, new ValidationRun()) ?? value;
    }
    return pinned;
  }

  async #stillInScope(row: Row): Promise<Row> {
    if (!this.#isScoped) return row;
    const { id, model } = this.resource;
    if (await this.repository.exists(allOf({ [id.name]: row[id.name] }, this.where))) return row;
    throw new ForbiddenError(
      `The ${model.name} would be outside the rows that this request may reach.`,
      { code: 'OUT_OF_SCOPE' },
    );
  }
}
