import { posix } from 'node:path';
import { messageOf, TenonError } from '../../core/index.js';
import type { Connection } from '../../lake/index.js';
import type { Models } from '../../model/index.js';
import type { Entity } from '../contract/entity.js';
import type { Cells } from '../read/cells.js';
import { inContractWords, openCells } from '../read/open-cells.js';
import type { Mismatch } from '../report/formats.js';
import { checkRows } from './check-rows.js';
import type { Findings, Retention, Tally } from './findings.js';

const MAX_LISTED = 50;

/** What was found in one file, before its keys are compared with the others'. */
export interface CheckedFile {
  readonly mismatch: Mismatch;
  /** Notes on what had to be guessed or filled in. */
  readonly notices: readonly string[];
  /** The results of the row checks, or undefined if the whole file is rejected. */
  readonly findings: Findings | undefined;
}

export interface InputToCheck {
  readonly location: string;
  readonly path: string;
  readonly ordinal: number;
  readonly retention: Retention;
}

const quotedNames = (names: readonly string[]): string =>
  names
    .slice(0, MAX_LISTED)
    .map((name) => JSON.stringify(name.slice(0, 100)))
    .join(', ');

const rejectionAction = ({ severity }: Entity): Mismatch['mismatch_action'] =>
  severity === 'abort' ? 'aborted' : 'rejected_file';

/** Counts the declared columns. A path into JSON or XML is not a column of the file. */
function declaredCount({ columns, source }: Entity): number {
  if (!/json|xml/.test(source.format)) return columns.length;
  return columns.filter(({ selector }) => !/[./[@]/.test(selector)).length;
}

function toleratedAction({ missing, extra }: Cells): Mismatch['mismatch_action'] {
  if (missing.length > 0) return 'filled_nulls';
  return extra.length > 0 ? 'ignored_extras' : 'none';
}

/** The headings are not shown under `pii`, since a file with no header has values in their place. */
function unrelatedMessage({ headings }: Cells, { declared }: Entity, label: string): string {
  const message = `${label} has none of the contract's columns. Check that it is the right file, and source.options.`;
  return declared.pii ? message : `${message} It has: ${quotedNames(headings)}.`;
}

/** Compares the file's columns with the contract's, and applies `schema.mismatch`. */
function mismatchOf(cells: Cells, entity: Entity, label: string): Mismatch {
  const { headings, missing, extra, isRelated } = cells;
  const { missing_columns: ifMissing, extra_columns: ifExtra } =
    entity.declared.schema.mismatch ?? {};
  const isRefused =
    (ifMissing === 'reject_file' && missing.length > 0) ||
    (ifExtra === 'reject_file' && extra.length > 0);
  const counts = {
    declared_columns_count: declaredCount(entity),
    input_columns_count: headings.length,
    missing_columns: missing.slice(0, MAX_LISTED),
    extra_columns: extra.slice(0, MAX_LISTED),
  };
  const differences = [
    ...(missing.length > 0 ? [`lacks ${quotedNames(missing)}`] : []),
    ...(extra.length > 0 ? [`has the undeclared ${quotedNames(extra)}`] : []),
  ].join(', and ');
  if (!isRelated || (isRefused && entity.severity !== 'warn')) {
    const message = isRelated
      ? `${label} ${differences}, which schema.mismatch refuses.`
      : unrelatedMessage(cells, entity, label);
    return {
      ...counts,
      mismatch_action: rejectionAction(entity),
      error: { rule: 'schema_mismatch', message: message.trim() },
    };
  }
  return {
    ...counts,
    mismatch_action: toleratedAction(cells),
    ...(isRefused && {
      warning: `${label} ${differences}. It is read, since the severity is warn.`,
    }),
  };
}

function tallyNotice(tally: Tally, label: string): string | undefined {
  const { rule, column, hint, count, isRemark } = tally;
  const rows = count === 1 ? '1 row' : `${count} rows`;
  if (isRemark && rule === 'schema_error') {
    return `${label} has too few cells in ${rows}, and the last columns are null there. schema.mismatch.missing_columns: reject_file rejects such rows.`;
  }
  const effect = isRemark ? ', and is null there' : '';
  const notice = `${label}: "${column}" cannot be read in ${rows}${effect}`;
  if (hint) return `${notice}: ${hint}.`;
  return isRemark ? `${notice}.` : undefined;
}

function noticesOf({ tallies }: Findings, { missing }: Cells, label: string): string[] {
  const notices = tallies.flatMap((tally) => tallyNotice(tally, label) ?? []);
  if (missing.length === 0) return notices;
  return [`${label} lacks ${quotedNames(missing)}, which is read as null.`, ...notices];
}

/** Whether the file is to blame for an error. A full disk or a lack of memory is not its fault. */
const isFaultOfFile = (error: unknown): error is TenonError =>
  error instanceof TenonError &&
  error.code === 'TENON_INVALID_DATA' &&
  !/^(IO|Out of Memory) Error/.test(messageOf(error.cause ?? ''));

/**
 * Runs the file checks and the row checks. A file that cannot be read is a result, not an error.
 */
export async function checkFile(
  connection: Connection,
  { location, path, ordinal, retention }: InputToCheck,
  entity: Entity,
  models: Models,
): Promise<CheckedFile> {
  const label = posix.basename(location);
  const notices: string[] = [];
  const warn = (message: string): void => void notices.push(inContractWords(message));
  let mismatch: Mismatch = {
    declared_columns_count: declaredCount(entity),
    input_columns_count: 0,
    missing_columns: [],
    extra_columns: [],
    mismatch_action: 'none',
  };
  try {
    const cells = await openCells(connection, { path, label, warn }, entity);
    mismatch = mismatchOf(cells, entity, label);
    if (mismatch.error) return { mismatch, notices, findings: undefined };
    const findings = await checkRows(connection, cells, entity, {
      ordinal,
      label,
      retention,
      models,
    });
    return { mismatch, findings, notices: [...notices, ...noticesOf(findings, cells, label)] };
  } catch (error) {
    if (!isFaultOfFile(error)) throw error;
    const { message, fix } = error.problem;
    const fault = {
      rule: `${entity.source.format}_read_error`,
      message: `${inContractWords(message)} ${inContractWords(fix)}`,
    };
    return {
      mismatch: { ...mismatch, mismatch_action: rejectionAction(entity), error: fault },
      notices,
      findings: undefined,
    };
  }
}
