import {
  isRecord,
  parseJson,
  suggest,
  type Class,
  type FieldError,
  type ProblemList,
} from '../core/index.js';
import { fromText, inputKey, ValidationRun, type FieldSpec, type Models } from '../model/index.js';
import { freeze } from './state.js';
import { nearest, plainOf, type Entry } from './tree.js';
import { isVariableName, variableOf } from './variables.js';

/** What is wrong with a setting, by its path below the one that was read. */
export interface Fault {
  readonly path: readonly string[];
  readonly predicate: string;
  readonly fix?: string;
}

/** Members below this depth are left out, so that filling in the defaults of a model that contains itself ends. */
const MAX_DEPTH = 32;

/** Reads text as a list, which is written as JSON or with commas. */
export const listOf = (text: string): unknown => {
  const parsed = parseJson(text);
  // Text that only looks like JSON stays text, and so is refused.
  if (text.trimStart().startsWith('[')) return parsed ?? text;
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
};

/** Converts text to each field's type at every depth, and finds the keys that no field has. */
function conform(
  raw: unknown,
  spec: FieldSpec,
  models: Models,
  faults: Fault[],
  path: readonly string[],
): unknown {
  const isText = ['string', 'secret', 'json'].includes(spec.kind);
  if (raw === null || (raw === '' && !isText && spec.kind !== 'array')) {
    return spec.options.nullable ? null : undefined;
  }
  if (spec.kind === 'array') {
    const items = typeof raw === 'string' ? listOf(raw) : raw;
    if (!Array.isArray(items)) return items;
    return items.map((item, index) =>
      conform(item, spec.item, models, faults, [...path, String(index)]),
    );
  }
  if (typeof raw === 'string' && ['json', 'schema'].includes(spec.kind)) {
    return /^[[{]/.test(raw) ? (parseJson(raw) ?? raw) : raw;
  }
  const value = fromText(spec)(typeof raw === 'string' && !isText ? raw.trim() : raw);
  if (spec.kind !== 'object') return value;
  // A section that is left out still gets its defaults, and names each key that it lacks.
  if (value === undefined && (spec.options.optional || spec.options.default !== undefined)) {
    return value;
  }
  const members = value ?? {};
  if (!isRecord(members)) return members;
  return conformMembers(members, spec.target(), models, faults, path);
}

function conformMembers(
  members: Record<string, unknown>,
  target: Class,
  models: Models,
  faults: Fault[],
  path: readonly string[],
): Record<string, unknown> {
  const fields = new Map<string, FieldSpec>();
  for (const property of models.describe(target).properties) {
    const key = inputKey(property, 'create');
    if (key !== undefined) fields.set(key, property.spec);
  }
  for (const key of Object.keys(members)) {
    if (fields.has(key)) continue;
    const fix = suggest(key, [...fields.keys()]);
    faults.push({ path: [...path, key], predicate: 'is not a setting', fix });
  }
  const entries = [...fields].map(([key, spec]): [string, unknown] => {
    if (path.length > MAX_DEPTH) return [key, undefined];
    const member = Object.hasOwn(members, key) ? members[key] : undefined;
    return [key, conform(member, spec, models, faults, [...path, key])];
  });
  return Object.fromEntries(entries);
}

/** Rewords a reader's error, which is written for a request body, for a setting. */
function toFault({ field, code, message }: FieldError): Fault {
  const subject = `${field || 'The body'} `;
  const predicate = message.startsWith(subject)
    ? message.slice(subject.length)
    : `is refused: ${message}`;
  const fix = code === 'type' && predicate.includes('string') ? 'Put it in quotes.' : undefined;
  return {
    path: field === '' ? [] : field.split('.'),
    predicate: predicate.replace(/\.$/, ''),
    fix,
  };
}

/**
 * Returns the checked, frozen value and all its faults. No message holds a value, which may be a
 * secret.
 */
export function checkValue(
  raw: unknown,
  spec: FieldSpec,
  models: Models,
): { value: unknown; faults: Fault[] } {
  const faults: Fault[] = [];
  const run = new ValidationRun();
  const read = models.readers.input(spec, { view: 'create', text: false });
  const value = read(conform(raw, spec, models, faults, []), run);
  const errors = run.errors();
  if (!Array.isArray(errors)) {
    errors.catch(() => undefined);
    return {
      value,
      faults: [{ path: [], predicate: 'has an async rule', fix: 'Check that in an onStart hook.' }],
    };
  }
  // `conform` has already found the unknown keys.
  faults.push(...errors.filter(({ code }) => code !== 'unknown').map(toFault));
  return { value: freeze(value), faults };
}

/**
 * Reports a setting that has no entry although something was meant for it: a key with dots that
 * should have been nested, or a single value where its section should be.
 */
function reportIfUnreachable(
  root: Entry,
  name: string,
  nearestEntry: Entry,
  problems: ProblemList,
): void {
  const dottedEntry = 'children' in root ? root.children.get(name) : undefined;
  const isBelowValue =
    'value' in nearestEntry && nearestEntry.value !== undefined && nearestEntry.value !== null;
  if (!dottedEntry && !isBelowValue) return;
  problems.report({
    code: 'TENON_INVALID_SETTING',
    message: `"${name}" cannot be reached in ${(dottedEntry ?? nearestEntry).origin}.`,
    fix: 'Nest its keys, one inside the other. In a variable, write valid JSON.',
    member: name,
  });
}

/** Reports a fault whose path starts at `root`. */
function reportFault(root: Entry, { path, predicate, fix }: Fault, problems: ProblemList): void {
  const { entry, isExact } = nearest(root, path);
  if ('value' in entry && entry.isBroken) return;
  const member = path.join('.');
  const isAbsent = !isExact && 'children' in entry;
  const variable = isVariableName(member) ? member : variableOf(path);
  const subject = isAbsent ? `"${member}"` : `"${member}" in ${entry.origin}`;
  const defaultFix = isAbsent
    ? `Set it in a config file, or in the variable ${variable}.`
    : 'Correct the value.';
  problems.report({
    code: 'TENON_INVALID_SETTING',
    message: `${subject} ${predicate}.`,
    fix: fix ?? defaultFix,
    member,
  });
}

/** Reads the setting at `path`, and reports each fault with its file and line, or its variable. */
export function readValue(
  root: Entry,
  path: readonly string[],
  spec: FieldSpec,
  models: Models,
  problems: ProblemList,
): unknown {
  const { entry, isExact } = nearest(root, path);
  if (!isExact) reportIfUnreachable(root, path.join('.'), entry, problems);
  const { value, faults } = checkValue(isExact ? plainOf(entry) : undefined, spec, models);
  for (const fault of faults) {
    reportFault(root, { ...fault, path: [...path, ...fault.path] }, problems);
  }
  return value;
}
