import { randomUUID } from 'node:crypto';
import { copyFile } from 'node:fs/promises';
import { posix } from 'node:path';
import {
  aliased,
  ROWS_PER_FILE,
  textLiteral,
  writeFlatFile,
  type Connection,
  type Storage,
} from '../../lake/index.js';
import { rowsOf } from '../check/findings.js';
import { allReasons, hasFailed, isRejected } from '../check/key-checks.js';
import { formatReasons, listOf } from '../check/reasons.js';
import { sumOf, type Verdict } from '../check/verdicts.js';
import { keptColumns, type Entity } from '../contract/entity.js';
import type { Batch } from './batch.js';
import { masked } from './masks.js';

/**
 * Sorting is only a safeguard, since the rows come in order. Above this many rows it is not worth
 * its memory.
 */
const MAX_SORTED_ROWS = 500_000;

export interface RejectedParts {
  readonly connection: Connection;
  readonly storage: Storage;
  readonly batch: Batch;
  readonly entity: Entity;
  readonly folder: string;
  readonly formatter: string | undefined;
  /**
   * Whether another entity writes to the folder too. The parts then have the entity's id in their
   * names.
   */
  readonly isShared: boolean;
  readonly replaces: boolean;
}

/** What an entity puts in its `rejected` folder. Each method resolves to the file's location. */
export class RejectedFiles {
  readonly #names = new Set<string>();
  readonly #prefix: string;
  #partCount = 0;

  constructor(private readonly parts: RejectedParts) {
    this.#prefix = parts.isShared ? `part-${parts.entity.id}-` : 'part-';
  }

  /** Removes the rejected rows of earlier runs, for a run that replaces their accepted rows. */
  async removeEarlier(): Promise<void> {
    const { storage, folder, batch } = this.parts;
    for (const name of await storage.list(folder)) {
      if (
        name.startsWith(this.#prefix) &&
        /^(\d{5,}|[\da-f-]{36})\.csv$/.test(name.slice(this.#prefix.length))
      ) {
        batch.remove(`${folder}/${name}`);
      }
    }
  }

  /**
   * Writes the rejected rows: the cells as the file had them, each row's index from 0, and all its
   * reasons.
   */
  rows(verdict: Verdict): Promise<string> {
    const { connection, entity, replaces } = this.parts;
    const { isolatedRows, hasRepeats, places } = verdict;
    // The columns are in the file's order, followed by those that the file lacks.
    const placeOf = ({ index }: { index: number }): number =>
      places?.[index] === -1 ? Number.MAX_SAFE_INTEGER : (places?.[index] ?? index);
    // In a row of the wrong length, what is to be masked may stand in any column.
    const shown = (cell: string): string =>
      entity.declared.pii
        ? `CASE WHEN NOT contains(concat(reasons, remarks), '"rule":"schema_error"') THEN ${cell} END`
        : cell;
    const cells = keptColumns(entity)
      .sort((a, b) => placeOf(a) - placeOf(b) || (a.label < b.label ? -1 : 1))
      .map((column) => aliased(shown(masked(`r${column.index}`, column, true)), column.name));
    const rows = `${isolatedRows ?? rowsOf([verdict])} WHERE ${isRejected(entity, hasRepeats)}`;
    const query = this.#query(
      verdict,
      `${cells.join(', ')}, id % ${ROWS_PER_FILE} AS __floe_row_index, ${this.#reasons(verdict)} AS __floe_errors`,
      rows,
    );
    const name = replaces ? String(this.#partCount++).padStart(5, '0') : randomUUID();
    return this.#add(`${this.#prefix}${name}.csv`, (path) =>
      writeFlatFile(connection, query, path, 'csv', {}),
    );
  }

  /** Writes a JSON list with the reasons of each row that fails. */
  reasons(verdict: Verdict, input: string): Promise<string> {
    const query = this.#query(
      verdict,
      `id % ${ROWS_PER_FILE} AS row_index, CAST(${this.#reasons(verdict)} AS JSON) AS errors`,
      `${rowsOf([verdict])} WHERE ${hasFailed(verdict.hasRepeats)}`,
    );
    return this.#add(this.#freeName(`${posix.parse(input).name}_reject_errors.json`), (path) =>
      this.parts.connection.run(
        `COPY (${query}) TO ${textLiteral(path)} (FORMAT json, ARRAY true)`,
      ),
    );
  }

  /** Copies the input file unchanged. */
  copy(input: string, local: string): Promise<string> {
    const name = posix.basename(input).replace(/^part-/, 'source-part-');
    return this.#add(this.#freeName(name), (path) => copyFile(local, path));
  }

  #reasons({ hasRepeats }: Verdict): string {
    const { entity, formatter } = this.parts;
    return formatReasons(listOf(hasRepeats ? allReasons(entity) : 'reasons'), entity, formatter);
  }

  #query({ failures }: Verdict, items: string, source: string): string {
    const query = `SELECT ${items} FROM (FROM ${source}) f`;
    return sumOf(failures) <= MAX_SORTED_ROWS ? `${query} ORDER BY f.id` : query;
  }

  /**
   * Returns a name that this run has not used, since inputs in different folders may share a name.
   */
  #freeName(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#names.has(name); count++) name = `${count}-${wanted}`;
    this.#names.add(name);
    return name;
  }

  async #add(name: string, write: (path: string) => Promise<unknown>): Promise<string> {
    const { batch, folder } = this.parts;
    await batch.draft('rejected', async (staging) => {
      const path = `${staging}/file.tmp`;
      await write(path);
      return [[path, `${folder}/${name}`]];
    });
    return `${folder}/${name}`;
  }
}
