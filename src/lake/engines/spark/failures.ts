import { TenonError } from '../../../core/index.js';
import { DATA_FAULT } from '../../engine/sql/dialect.js';
import { invalidData, invalidQuery } from '../../errors.js';

/** gRPC gives an exception of Spark's this status. */
const INTERNAL = 13;
/** This marks the end of an error that Tenon's SQL raises, since Spark appends to it. */
export const FAULT_END = '\n:tenon-data';

/**
 * Turns a gRPC error into Tenon's. Spark ends its errors with an SQLSTATE, whose class says whose
 * fault it is.
 */
export function translateError(error: unknown, host: string): unknown {
  const { code, details } = error as { code?: unknown; details?: string };
  if (typeof code !== 'number' || details === undefined) return error;
  const [, dataError, fix = ''] =
    new RegExp(`^.*?RAISED_EXCEPTION\\] ${DATA_FAULT}([^]*?)\n(.*)${FAULT_END}`).exec(details) ??
    [];
  if (dataError !== undefined) return invalidData(dataError, fix);
  const [, sparkMessage = '', state = ''] =
    /^\s*([^]*?)\s*(?:SQLSTATE: (\w{5})[^]*)?$/.exec(details) ?? [];
  const message = `Spark: ${sparkMessage.slice(0, 2000)}`;
  if (code === INTERNAL && /^(42|0A)/.test(state) && !sparkMessage.includes('PATH_NOT_FOUND')) {
    return invalidQuery(message, "Correct the query. Raw sql is in Spark's dialect.");
  }
  if (code === INTERNAL && /^(2[123]|P0|KD)/.test(state)) {
    return invalidData(message, 'Check the rows and files that it names.');
  }
  return code === INTERNAL
    ? new TenonError(
        'TENON_ENGINE_FAILED',
        message,
        "See Spark's log. The cluster must reach every table, file and checkpoint by its location.",
      )
    : new TenonError(
        'TENON_ENGINE_FAILED',
        `Spark Connect at ${host} has not answered: ${details.slice(0, 500)}`,
        'Check etl.url and its token, and that the server is running.',
      );
}
