import { posix } from 'node:path';
import { messageOf, TenonError } from '../../core/index.js';
import type { Connection } from '../../lake/index.js';
import type { Models } from '../../model/index.js';
import type { Entity } from '../contract/entity.js';
import type { Cells } from '../read/cells.js';
import { inContractWords, openCells } from '../read/open-cells.js';
import type { Mismatch } from '../report/formats.js';
import { checkRows } from './check-rows.js';
import type { Findings, Keeping } from './findings.js';

const MAX_LISTED = 50;

/** What was found in one file, before its keys are compared with the others'. */
export interface CheckedFile {
  readonly mismatch: Mismatch;
  /** What had to be guessed or filled in. */
  readonly notices: readonly string[];
  /** Undefined if the file is refused whole. */
  readonly findings: Findings | undefined;
}

export interface InputToCheck {
  readonly location: string;
  readonly path: string;
  readonly ordinal: number;
  readonly keeping: Keeping;
}

const named = (names: readonly string[]): string =>
  names
    .slice(0, MAX_LISTED)
    .map((name) => JSON.stringify(name.slice(0, 100)))
    .join(', ');

const refusal = ({ severity }: Entity): Mismatch['mismatch_action'] =>
  severity === 'abort' ? 'aborted' : 'rejected_file';

const declaredCount = ({ columns, source }: Entity): number =>
  columns.filter(({ selector }) => !/json|xml/.test(source.format) || !/[./[@]/.test(selector))
    .length;

function mismatchOf(
  { headings, missing, extra, isRelated }: Cells,
  entity: Entity,
  label: string,
): Mismatch {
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
    ...(missing.length > 0 ? [`lacks ${named(missing)}`] : []),
    ...(extra.length > 0 ? [`has the undeclared ${named(extra)}`] : []),
  ].join(', and ');
  if (!isRelated || (isRefused && entity.severity !== 'warn')) {
    const message = isRelated
      ? `${label} ${differences}, which schema.mismatch refuses.`
      : `${label} has none of the contract's columns. Check that it is the right file, and source.options. ${entity.declared.pii ? '' : `It has: ${named(headings)}.`}`;
    return {
      ...counts,
      mismatch_action: refusal(entity),
      error: { rule: 'schema_mismatch', message: message.trim() },
    };
  }
  return {
    ...counts,
    mismatch_action:
      missing.length > 0 ? 'filled_nulls' : extra.length > 0 ? 'ignored_extras' : 'none',
    ...(isRefused && {
      warning: `${label} ${differences}. It is read, since the severity is warn.`,
    }),
  };
}

function noticesOf({ tallies }: Findings, { missing }: Cells, label: string): string[] {
  const rows = (count: number): string => `${count} ${count === 1 ? 'row' : 'rows'}`;
  return [
    ...(missing.length > 0 ? [`${label} lacks ${named(missing)}, which is read as null.`] : []),
    ...tallies.flatMap(({ rule, column, hint, count, isRemark }) => {
      if (isRemark && rule === 'schema_error') {
        return `${label} has too few cells in ${rows(count)}, and the last columns are null there. schema.mismatch.missing_columns: reject_file rejects such rows.`;
      }
      const unread = `${label}: "${column}" cannot be read in ${rows(count)}${isRemark ? ', and is null there' : ''}`;
      return hint ? `${unread}: ${hint}.` : isRemark ? `${unread}.` : [];
    }),
  ];
}

/** A full disk is no fault of the file. */
const isFaultOfFile = (error: unknown): error is TenonError =>
  error instanceof TenonError &&
  error.code === 'TENON_INVALID_DATA' &&
  !/^(IO|Out of Memory) Error/.test(messageOf(error.cause ?? ''));

/** The file checks and the row checks. */
export async function checkFile(
  connection: Connection,
  { location, path, ordinal, keeping }: InputToCheck,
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
      keeping,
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
      mismatch: { ...mismatch, mismatch_action: refusal(entity), error: fault },
      notices,
      findings: undefined,
    };
  }
}
