import { Token } from '../../core/index.js';
import type { Column } from '../engine/column-type.js';
import type { Written } from '../engine/write-report.js';
import type { Frame } from '../frames/builders.js';
import type { Renderer } from '../frames/renderer.js';
import type { Origin } from './sources.js';
import type { Target } from './targets.js';

/** What the test kit puts in place of tables and files. Each gives undefined for what it leaves to the real one. */
export interface Stubs {
  /** Null for a table that does not exist. */
  readonly columnsOf?: (table: string) => readonly Column[] | null | undefined;
  readonly read?: (origin: Origin, renderer: Renderer) => Frame | undefined;
  readonly write?: (
    frame: Frame,
    target: Target,
    renderer: Renderer,
  ) => Promise<Written | undefined>;
}

export const STUBS = new Token<Stubs>('ETL stubs');

/** The first that has an answer gives it. */
export function combineStubs(all: readonly Stubs[]): Stubs {
  const first = <T>(ask: (stubs: Stubs) => T | undefined): T | undefined =>
    all.reduce<T | undefined>(
      (found, each) => (found === undefined ? ask(each) : found),
      undefined,
    );
  return {
    columnsOf: (table) => first(({ columnsOf }) => columnsOf?.(table)),
    read: (origin, renderer) => first(({ read }) => read?.(origin, renderer)),
    write: all.find(({ write }) => write)?.write,
  };
}
