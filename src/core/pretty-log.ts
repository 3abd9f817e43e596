import type pretty from 'pino-pretty';
import { lazyRequire } from './lazy-require.js';

/**
 * Makes the function that formats a JSON log line for people. Control characters are escaped, so
 * that logged text cannot start a new line or send commands to the terminal.
 */
export function prettifier(colorize: boolean): (line: string) => string {
  const { prettyFactory } = lazyRequire('pino-pretty') as typeof pretty;
  const format = prettyFactory({ colorize, ignore: 'pid,hostname', singleLine: true });
  const escape = (character: string): string =>
    `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const escapeControls = (key: string, value: unknown): unknown => {
    if (typeof value !== 'string') return value;
    // A stack trace keeps its line breaks.
    return value.replace(key === 'stack' ? /(?!\n)\p{Cc}/gu : /\p{Cc}/gu, escape);
  };
  return (line) => {
    try {
      return format(JSON.parse(line, escapeControls));
    } catch {
      return line; // The line is nested too deeply, or a field has a name that the formatter reads.
    }
  };
}
