import { Token } from '../../core/index.js';
import type { Column } from '../engine/column-type.js';
import type { Written } from '../engine/write-report.js';
import type { Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { Origin } from './sources.js';
import type { Target } from './targets.js';

/** What the test kit puts in place of tables and files. Each gives undefined for what it leaves to the real one. */
export interface Stubs {
  /** Returns a table's columns, or null for a table that does not exist. */
  readonly columnsOf?: (table: string) => readonly Column[] | null | undefined;
  readonly read?: (origin: Origin, renderer: Renderer) => Frame | undefined;
  readonly write?: (
    frame: Frame,
    target: Target,
    renderer: Renderer,
  ) => Promise<Written | undefined>;
}

export const STUBS = new Token<Stubs>('ETL stubs');

/** Combines several sets of stubs. The first that has an answer gives it. */
export function combineStubs(all: readonly Stubs[]): Stubs {
  function firstAnswer<T>(ask: (stubs: Stubs) => T | undefined): T | undefined {
    for (const stubs of all) {
      const answer = ask(stubs);
      if (answer !== undefined) return answer;
    }
    return undefined;
  }
  return {
    columnsOf: (table) => firstAnswer(({ columnsOf }) => columnsOf?.(table)),
    read: (origin, renderer) => firstAnswer(({ read }) => read?.(origin, renderer)),
    write: all.find(({ write }) => write)?.write,
  };
}
