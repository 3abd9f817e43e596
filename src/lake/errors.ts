import { TenonError, type ErrorCode } from '../core/index.js';

const failing =
  (code: ErrorCode) =>
  (message: string, fix: string, cause?: unknown): TenonError =>
    new TenonError(code, message, fix, cause === undefined ? undefined : { cause });

export const invalidPipeline = failing('TENON_INVALID_PIPELINE');
export const invalidQuery = failing('TENON_INVALID_QUERY');
export const invalidData = failing('TENON_INVALID_DATA');
export const invalidTable = failing('TENON_INVALID_TABLE');
export const schemaMismatch = failing('TENON_SCHEMA_MISMATCH');
export const tableConflict = failing('TENON_TABLE_CONFLICT');

export const listed = (names: readonly string[]): string =>
  names.map((name) => `"${name}"`).join(', ');
