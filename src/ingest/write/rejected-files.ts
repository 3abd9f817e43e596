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
import { formatted, listOf } from '../check/reasons.js';
import { sumOf, type Verdict } from '../check/verdicts.js';
import { keptColumns, type Entity } from '../contract/entity.js';
import type { Batch } from './batch.js';
import { masked } from './masks.js';

/** Sorting is only a safeguard, since the rows come in order. It is not worth its memory for more. */
const MAX_SORTED = 500_000;

export interface RejectedParts {
  readonly connection: Connection;
  readonly storage: Storage;
  readonly batch: Batch;
  readonly entity: Entity;
  readonly folder: string;
  readonly formatter: string | undefined;
  /** Another entity writes to the folder too, so the names of the parts say whose they are. */
  readonly isShared: boolean;
  readonly replaces: boolean;
}

/** What an entity puts in its `rejected` folder. Each method resolves to the file's location. */
export class RejectedFiles {
  readonly #names = new Set<string>();
  readonly #prefix: string;
  #parts = 0;

  constructor(private readonly parts: RejectedParts) {
    this.#prefix = parts.isShared ? `part-${parts.entity.id}-` : 'part-';
  }

  /** The rejected rows of earlier runs go when their accepted ones do. */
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

  /** The cells as the file had them, each row's place in it from 0, and all its reasons. */
  rows(verdict: Verdict): Promise<string> {
    const { connection, entity, replaces } = this.parts;
    const { singledOut, hasRepeats, places } = verdict;
    // In the file's order, and then those that it lacks.
    const placeOf = ({ index }: { index: number }): number =>
      places?.[index] === -1 ? Number.MAX_SAFE_INTEGER : (places?.[index] ?? index);
    // In a row of the wrong length, what is to be masked may stand in any column.
    const shown = (cell: string): string =>
      entity.declared.pii
        ? `CASE WHEN NOT contains(concat(reasons, remarks), '"rule":"schema_error"') THEN ${cell} END`
        : cell;
    const cells = keptColumns(entity)
      .sort((one, other) => placeOf(one) - placeOf(other) || (one.label < other.label ? -1 : 1))
      .map((column) => aliased(shown(masked(`r${column.index}`, column, true)), column.name));
    const rows = `${singledOut ?? rowsOf([verdict])} WHERE ${isRejected(entity, hasRepeats)}`;
    const query = this.#query(
      verdict,
      `${cells.join(', ')}, id % ${ROWS_PER_FILE} AS __floe_row_index, ${this.#reasons(verdict)} AS __floe_errors`,
      rows,
    );
    const name = replaces ? String(this.#parts++).padStart(5, '0') : randomUUID();
    return this.#add(`${this.#prefix}${name}.csv`, (path) =>
      writeFlatFile(connection, query, path, 'csv', {}),
    );
  }

  /** A JSON list with the reasons of each row that fails. */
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

  /** The file as it came. */
  copy(input: string, local: string): Promise<string> {
    const name = posix.basename(input).replace(/^part-/, 'source-part-');
    return this.#add(this.#freeName(name), (path) => copyFile(local, path));
  }

  #reasons({ hasRepeats }: Verdict): string {
    const { entity, formatter } = this.parts;
    return formatted(listOf(hasRepeats ? allReasons(entity) : 'reasons'), entity, formatter);
  }

  #query({ failures }: Verdict, items: string, source: string): string {
    return `SELECT ${items} FROM (FROM ${source}) f ${sumOf(failures) <= MAX_SORTED ? 'ORDER BY f.id' : ''}`;
  }

  /** Files in different folders may have one name. */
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
