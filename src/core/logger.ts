import { pino } from 'pino';
import { isProduction } from './environment.js';
import { currentRequestId } from './execution-context.js';
import { prettifier } from './pretty-log.js';
import type { TimeSpan } from './quantities.js';
import { redactor } from './redact.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

/** The `log` settings. */
export interface LogSettings {
  /** The lowest level that is logged. `info` by default. */
  readonly level?: (typeof LOG_LEVELS)[number];
  /** The format of each line. By default `pretty` in a terminal outside production, else `json`. */
  readonly format?: 'json' | 'pretty';
  /** Logs a line for each request. True by default. */
  readonly access?: boolean;
  /** Logs a line for each SQL statement, without its values. */
  readonly sql?: boolean;
  /** How long a statement may take without a warning. 1 s by default. */
  readonly slowQuery?: TimeSpan | false;
  /** Names of further fields to mask, at any depth. */
  readonly redact?: readonly string[];
  /** Receives each line. Standard output by default. */
  readonly destination?: { write(line: string): unknown };
}

interface LogMethod {
  (message: string): void;
  (fields: object, message?: string): void;
}

/**
 * The app's pino logger. Inject it; each line carries the current request id.
 *
 * @example
 * this.logger.info({ orderId }, 'An order was paid');
 */
export abstract class Logger {
  abstract readonly trace: LogMethod;
  abstract readonly debug: LogMethod;
  abstract readonly info: LogMethod;
  abstract readonly warn: LogMethod;
  abstract readonly error: LogMethod;
  abstract readonly fatal: LogMethod;
  abstract child(fields: Record<string, unknown>): Logger;
}

/** Creates the app's logger. `fields` returns extra fields to add to each line. */
export function createLogger(
  { level = 'info', format, redact = [], destination }: LogSettings,
  environment: string,
  fields?: () => object,
): Logger {
  const isTerminal = !destination && process.stdout.isTTY;
  const isPretty = format ? format === 'pretty' : isTerminal && !isProduction(environment);
  const mask = redactor(redact);
  const prettify = isPretty ? prettifier(isTerminal && process.stdout.hasColors()) : undefined;
  const streamWrite = prettify ? (line: string) => prettify(mask(line)) : mask;
  return pino(
    {
      level,
      hooks: { streamWrite },
      serializers: { err: pino.stdSerializers.err, error: pino.stdSerializers.err },
      mixin: () => ({ requestId: currentRequestId(), ...fields?.() }),
    },
    destination,
  );
}

/** The part of a logger that is needed by code that also runs outside an app. */
export interface Warnings {
  warn(message: string): void;
}
