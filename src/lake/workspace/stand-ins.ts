import { Token } from '../../core/index.js';
import type { Origin } from './sources.js';
import type { Target } from './targets.js';
import type { Frame } from '../frames/frame.js';
import type { Renderer } from '../frames/renderer.js';
import type { Column } from '../engine/column-type.js';
import type { Written } from '../engine/write-report.js';

/** What the test kit puts in place of tables and files. Each gives undefined for what it leaves to the real one. */
export interface StandIns {
  /** Null for a table that does not exist. */
  readonly columnsOf?: (table: string) => readonly Column[] | null | undefined;
  readonly read?: (origin: Origin, to: Renderer) => Frame | undefined;
  readonly write?: (frame: Frame, target: Target, to: Renderer) => Promise<Written | undefined>;
}

export const STAND_INS = new Token<StandIns>('ETL stand-ins');

/** The first that has an answer gives it. */
export function joinStandIns(all: readonly StandIns[]): StandIns {
  const first = <T>(ask: (standIns: StandIns) => T | undefined): T | undefined =>
    all.reduce<T | undefined>(
      (found, each) => (found === undefined ? ask(each) : found),
      undefined,
    );
  return {
    columnsOf: (table) => first(({ columnsOf }) => columnsOf?.(table)),
    read: (origin, to) => first(({ read }) => read?.(origin, to)),
    write: all.find(({ write }) => write)?.write,
  };
}
