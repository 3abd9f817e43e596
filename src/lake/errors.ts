import { TenonError, type ErrorCode } from '../core/index.js';

const errorFactory =
  (code: ErrorCode) =>
  (message: string, fix: string, cause?: unknown): TenonError =>
    new TenonError(code, message, fix, cause === undefined ? undefined : { cause });

export const invalidPipeline = errorFactory('TENON_INVALID_PIPELINE');
export const invalidQuery = errorFactory('TENON_INVALID_QUERY');
export const invalidData = errorFactory('TENON_INVALID_DATA');
export const invalidTable = errorFactory('TENON_INVALID_TABLE');
export const schemaMismatch = errorFactory('TENON_SCHEMA_MISMATCH');
export const tableConflict = errorFactory('TENON_TABLE_CONFLICT');

/** Quotes names and joins them with commas, for a message. */
export const quotedList = (names: readonly string[]): string =>
  names.map((name) => `"${name}"`).join(', ');
