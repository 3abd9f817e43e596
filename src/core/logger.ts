import { pino } from 'pino';
import { currentRequestId } from './execution-context.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/** The `log` settings. */
export interface LogSettings {
  /** `info` by default. */
  readonly level?: (typeof LOG_LEVELS)[number];
  /** Receives each JSON line. Standard output by default. */
  readonly destination?: { write(line: string): unknown };
}

interface LogMethod {
  (message: string): void;
  (fields: object, message?: string): void;
}

/** The app's pino logger. Inject it; each line carries the current request id. */
export abstract class Logger {
  abstract readonly trace: LogMethod;
  abstract readonly debug: LogMethod;
  abstract readonly info: LogMethod;
  abstract readonly warn: LogMethod;
  abstract readonly error: LogMethod;
  abstract readonly fatal: LogMethod;
  abstract child(fields: Record<string, unknown>): Logger;
}

export function createLogger({ level = 'info', destination }: LogSettings): Logger {
  return pino({ level, mixin: () => ({ requestId: currentRequestId() }) }, destination);
}
