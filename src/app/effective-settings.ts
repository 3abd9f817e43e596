import { isDeepStrictEqual } from 'node:util';
import { isPlain, isVariableName, nearest, plainOf } from '../config/index.js';
import { isRecord, MASK, ProblemList, redactor, Secret } from '../core/index.js';
import { DEFAULT_ADDRESS } from '../http/index.js';
import type { CompiledApp } from './compile-app.js';
import { CONFIGURABLE_KEYS, optionsIn } from './configure.js';

/** The value of one setting, and where that value comes from. */
export interface EffectiveSetting {
  readonly key: string;
  readonly value: unknown;
  readonly source: string;
}

type Leaf = readonly [path: readonly string[], value: unknown];

/** A shorter secret would be found inside harmless values. */
const MIN_SECRET_LENGTH = 6;
const MAX_DEPTH = 16;

/** Flattens nested settings into paths and values. With `opensClasses`, instances of classes are flattened too. */
function leavesOf(value: unknown, path: readonly string[], opensClasses: boolean): Leaf[] {
  const isSection = opensClasses
    ? isRecord(value) && !(value instanceof Secret || value instanceof Date)
    : isPlain(value);
  if (!isSection || path.length > MAX_DEPTH) return value === undefined ? [] : [[path, value]];
  return Object.entries(value as object).flatMap(([key, member]) =>
    leavesOf(member, [...path, key], opensClasses),
  );
}

/** Code among the options, such as a stream or an entity, shows as its name. */
function asData(value: unknown, opensClasses: boolean, depth = 0): unknown {
  if (typeof value === 'function') return `[${value.name || 'function'}]`;
  if (typeof value === 'bigint' || value instanceof RegExp || value instanceof Secret) {
    return String(value);
  }
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (Array.isArray(value)) return value.map((item) => asData(item, opensClasses, depth + 1));
  if (depth > MAX_DEPTH || !(opensClasses || isPlain(value))) return `[${value.constructor.name}]`;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, asData(item, opensClasses, depth + 1)]),
  );
}

/** Masks what the log would mask, private keys, and the text of any variable with a secret's name. */
function masker({ options, sources }: CompiledApp): (leaf: Leaf) => unknown {
  const redact = redactor(options.log?.redact ?? []);
  const redacted = (key: string, value: unknown): unknown =>
    (JSON.parse(redact(JSON.stringify({ [key]: value }))) as Record<string, unknown>)[key];
  const isSecretName = (name: string): boolean => redacted(name, '') === MASK;
  // PWD and OLDPWD look like passwords to the redactor, but a shell keeps folders in them.
  const secretTexts = Object.entries(sources.variables).flatMap(([name, text = '']) => {
    const isSecret =
      text.length >= MIN_SECRET_LENGTH && !/^(OLD)?PWD$/.test(name) && isSecretName(name);
    return isSecret ? [text] : [];
  });
  const hide = (_key: string, value: unknown): unknown => {
    if (typeof value !== 'string') return value;
    if (value.includes('PRIVATE KEY-----')) return MASK;
    return secretTexts.reduce((rest, text) => rest.replaceAll(text, MASK), value);
  };
  return ([path, value]) => {
    // `auth.cookie` is the name of a cookie.
    if (path.join('.') === 'auth.cookie') return value;
    if (path.some(isSecretName)) return MASK;
    return redacted('value', JSON.parse(JSON.stringify(value, hide)));
  };
}

/** Lists every setting that has been given, and every field of a `@Config` class, with secrets masked. */
export function effectiveSettings(app: CompiledApp): EffectiveSetting[] {
  const { options, sources, config } = app;
  const mask = masker(app);
  const originOf = (path: readonly string[]): string => {
    const { entry, isExact } = nearest(sources.tree, path);
    return isExact || !('children' in entry || entry.value === null) ? entry.origin : 'default';
  };
  const setting = (path: readonly string[], value: unknown, source: string): EffectiveSetting => ({
    key: path.join('.'),
    value: mask([path, value]),
    source,
  });
  const fromSources = new Map(
    leavesOf(optionsIn(sources, new ProblemList()), [], false).map(([path, value]) => [
      path.join('.'),
      value,
    ]),
  );
  const builtIn = CONFIGURABLE_KEYS.filter((key) => key !== 'discover' && key !== 'manifest')
    .flatMap((key) => leavesOf(options[key as keyof typeof options], [key], false))
    .map(([path, value]) =>
      setting(
        path,
        asData(value, false),
        isDeepStrictEqual(fromSources.get(path.join('.')), value) ? originOf(path) : 'code',
      ),
    );
  const defaultAddress = Object.entries(DEFAULT_ADDRESS)
    .filter(([key]) => !builtIn.some((other) => other.key === `server.${key}`))
    .map(([key, value]) => setting(['server', key], value, 'default'));
  const declared = [
    ...config.sections().flatMap(({ path, value }) => leavesOf(value, path, true)),
    ...Object.entries(plainOf(sources.tree) as object)
      .filter(([key]) => isVariableName(key))
      .flatMap(([key, value]) => leavesOf(value, [key], false)),
  ].map(([path, value]) => setting(path, asData(value, true), originOf(path)));
  return [...builtIn, ...defaultAddress, ...declared].sort((a, b) =>
    a.key.localeCompare(b.key, 'en'),
  );
}
