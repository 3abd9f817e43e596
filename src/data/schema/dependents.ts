import type { Table as StoredTable } from 'typeorm';
import { isTenonName } from './definitions.js';
import type { EditContext } from './edit-context.js';
import type { Dependent, Removal } from './schema-dialect.js';
import type { Step } from './steps.js';
import { indexesOf } from './stored-schema.js';

/** A trigger, with its code as text that the database does not keep up to date. */
export interface StoredTrigger {
  readonly name: string;
  readonly table_name: string;
  readonly body: string;
  /** The function that holds the code, if it is not in the trigger itself. */
  readonly routine?: string;
}

/** The tables that come before another in a list such as `FROM a x, b`. */
const EARLIER_TABLES = /(?:[\w.]+(?:\s+(?:as\s+)?\w+)?\s*,\s*)*/.source;

/** Finds the triggers whose code names what is about to be dropped or renamed. */
export function triggersUsing(
  triggers: readonly StoredTrigger[],
  { table, column, isDrop }: Removal,
  noun = 'trigger',
): Dependent[] {
  const isAffected = ({ table_name: owner, body }: StoredTrigger): boolean => {
    const code = body.replace(/'(?:[^']|'')*'|--.*|\/\*[^]*?\*\//g, ' ').replace(/["`]/g, '');
    const has = (pattern: string): boolean =>
      new RegExp(`(?<![\\p{L}\\p{N}_])${pattern}(?![\\p{L}\\p{N}_])`, 'iu').test(code);
    const namesTable = has(`(?:from|join|into|update)\\s+${EARLIER_TABLES}(?:\\S+\\.)?${table}`);
    if (column === undefined) return namesTable && !(isDrop && owner === table);
    return (
      (owner === table && has(`(?:new|old)\\.${column}`)) ||
      (namesTable && has(`(?<!\\b(?:new|old)\\.)${column}`))
    );
  };
  return triggers.filter(isAffected).map(({ name, routine = name }) => ({
    description: `${noun} ${name}`,
    names: [name, routine],
  }));
}

/** Throws if dropping or renaming something would remove or break an object that Tenon did not make. */
export async function checkDependents(
  { runner, dialect, isFromScratch }: EditContext,
  removal: Removal,
  stored: StoredTable,
  laterSteps: readonly Step[],
): Promise<void> {
  if (isFromScratch) return;
  const { table, column = '', isDrop } = removal;
  const laterCode = laterSteps.map((step) => (step.op === 'run' ? String(step.code) : '')).join();
  const laterWords = new Set(laterCode.split(/[^\p{L}\p{N}_$]+/u));
  const isMentioned = (name: string): boolean =>
    /^\w+$/.test(name) ? laterWords.has(name) : laterCode.includes(name);
  const indexes = indexesOf(stored)
    .filter(({ name, columns }) => isDrop && columns.includes(column) && !isTenonName(name))
    .map(({ name }) => ({ description: `index ${name}`, names: [name] }));
  const dependents = (await dialect.schema.dependents?.(runner, removal)) ?? [];
  const descriptions = [...indexes, ...dependents]
    .filter(({ names }) => !names.some(isMentioned))
    .map(({ description }) => description);
  if (descriptions.length === 0) return;
  const subject = [table, column].filter(Boolean).join('.');
  const verb = isDrop ? 'dropped' : 'renamed';
  const list = [...new Set(descriptions)].join(', ');
  throw new Error(
    `${subject} cannot be ${verb}, because Tenon did not make what depends on it: ${list}. ` +
      'Drop each with schema.run before this step, and make it again afterwards.',
  );
}
