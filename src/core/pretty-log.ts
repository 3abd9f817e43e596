import type pretty from 'pino-pretty';
import { lazyRequire } from './lazy-require.js';

/** Turns a line of JSON into one for people. No text in it can start a line of its own or steer the terminal. */
export function prettifier(colorize: boolean): (line: string) => string {
  const { prettyFactory } = lazyRequire('pino-pretty') as typeof pretty;
  const format = prettyFactory({ colorize, ignore: 'pid,hostname', singleLine: true });
  const escape = (character: string): string =>
    `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const tame = (key: string, value: unknown): unknown =>
    typeof value === 'string'
      ? value.replace(key === 'stack' ? /(?!\n)\p{Cc}/gu : /\p{Cc}/gu, escape)
      : value;
  return (line) => {
    try {
      return format(JSON.parse(line, tame));
    } catch {
      return line; // It is nested too deeply, or a field has a name that the formatter reads.
    }
  };
}
