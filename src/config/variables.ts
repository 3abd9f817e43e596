import { parseJson, type Variables } from '../core/index.js';
import { isPlain, toEntry, type Entry } from './tree.js';

/**
 * Without a prefix, variables that shells and tools set, such as DEBUG, PREFIX and MAIL, would
 * become settings.
 */
const PREFIX = 'APP__';

/** The variables that hosting platforms set, and the settings that they stand for. */
const SHORT_NAMES: Readonly<Record<string, string>> = {
  PORT: 'server.port',
  HOST: 'server.host',
  DATABASE_URL: 'database.url',
  JWT_SECRET: 'auth.secret',
  LOG_LEVEL: 'log.level',
};

export const isVariableName = (key: string): boolean => /^[A-Z][A-Z\d_]*$/.test(key);

/** Turns `SMTP_HOST` into `smtpHost`. A part with lower-case letters is already a key. */
const keyOf = (part: string): string =>
  /[a-z]/.test(part)
    ? part
    : part.toLowerCase().replace(/_(.)/g, (_, first: string) => first.toUpperCase());

export const variableOf = (path: readonly string[]): string =>
  PREFIX + path.map((key) => key.replace(/(?<=[a-z\d])(?=[A-Z])/g, '_').toUpperCase()).join('__');

/**
 * Makes one layer for each variable that names a setting. The more specific come later, and so win.
 */
export function variableLayers(
  variables: Variables,
  originOf: (name: string) => string,
  withShortNames: boolean,
): Entry[] {
  const short = withShortNames
    ? Object.entries(SHORT_NAMES).map(([name, path]) => ({ name, path: path.split('.') }))
    : [];
  const prefixed = Object.keys(variables)
    .filter((name) => name.startsWith(PREFIX))
    .map((name) => ({ name, path: name.slice(PREFIX.length).split('__').map(keyOf) }));
  return [...short, ...prefixed]
    .sort((a, b) => a.path.length - b.path.length)
    .flatMap(({ name, path }) => {
      // Spaces may belong to a password. On Windows, `set PORT=80 && ...` leaves one behind.
      const text = name in SHORT_NAMES ? variables[name]?.trim() : variables[name];
      if (!text) return [];
      // Deeper down, only the field can tell JSON from text that looks like it.
      const section = path.length === 1 ? parseJson(text) : undefined;
      const value = path.reduceRight<unknown>(
        (inner, key) => ({ [key]: inner }),
        isPlain(section) ? section : text,
      );
      return toEntry(value, () => originOf(name));
    });
}
