import { isRecord, suggest, type ProblemList } from '../core/index.js';
import { fromText, inputKey, ValidationRun, type FieldSpec, type Models } from '../model/index.js';
import { freeze } from './state.js';
import { nearest, plainOf, type Entry } from './tree.js';
import { isVariableName, parseJson, variableOf } from './variables.js';

/** What is wrong with a setting, by its path below the one that was read. */
export interface Fault {
  readonly path: readonly string[];
  readonly predicate: string;
  readonly fix?: string;
}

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
  given: unknown,
  spec: FieldSpec,
  models: Models,
  faults: Fault[],
  path: readonly string[],
): unknown {
  const isText = ['string', 'secret', 'json'].includes(spec.kind);
  if (given === null || (given === '' && !isText && spec.kind !== 'array')) {
    return spec.options.nullable ? null : undefined;
  }
  const inner = (item: unknown, own: FieldSpec, key: string | number): unknown =>
    conform(item, own, models, faults, [...path, String(key)]);
  if (spec.kind === 'array') {
    const items = typeof given === 'string' ? listOf(given) : given;
    return Array.isArray(items) ? items.map((item, index) => inner(item, spec.item, index)) : items;
  }
  if (typeof given === 'string' && ['json', 'schema'].includes(spec.kind)) {
    return /^[[{]/.test(given) ? (parseJson(given) ?? given) : given;
  }
  const value = fromText(spec)(typeof given === 'string' && !isText ? given.trim() : given);
  if (spec.kind !== 'object') return value;
  // A section that is left out still gets its defaults, and names each key that it lacks.
  if (value === undefined && (spec.options.optional || spec.options.default !== undefined)) {
    return value;
  }
  const members = value ?? {};
  if (!isRecord(members)) return members;
  const fields = new Map(
    models
      .describe(spec.target())
      .properties.map((property) => [inputKey(property, 'create'), property.spec]),
  );
  const keys = [...fields.keys()].filter((key) => key !== undefined);
  for (const key of Object.keys(members)) {
    if (!fields.has(key)) {
      faults.push({ path: [...path, key], predicate: 'is not a setting', fix: suggest(key, keys) });
    }
  }
  const isEndless = path.length > 32;
  return Object.fromEntries(
    keys.map((key) => [
      key,
      isEndless
        ? undefined
        : inner(
            Object.hasOwn(members, key) ? members[key] : undefined,
            fields.get(key) as FieldSpec,
            key,
          ),
    ]),
  );
}

/** A checked, frozen value, and all that is wrong with it. No message holds a value, which may be a secret. */
export function checkValue(
  given: unknown,
  spec: FieldSpec,
  models: Models,
): { value: unknown; faults: Fault[] } {
  const faults: Fault[] = [];
  const run = new ValidationRun();
  const value = models.readers.input(spec, { view: 'create', text: false })(
    conform(given, spec, models, faults, []),
    run,
  );
  const errors = run.errors();
  if (!Array.isArray(errors)) {
    errors.catch(() => undefined);
    return {
      value,
      faults: [{ path: [], predicate: 'has an async rule', fix: 'Check that in an onStart hook.' }],
    };
  }
  for (const { field, code, message } of errors.filter((error) => error.code !== 'unknown')) {
    const subject = `${field || 'The body'} `;
    const predicate = message.startsWith(subject)
      ? message.slice(subject.length)
      : `is refused: ${message}`;
    const fix = code === 'type' && predicate.includes('string') ? 'Put it in quotes.' : undefined;
    faults.push({
      path: field === '' ? [] : field.split('.'),
      predicate: predicate.replace(/\.$/, ''),
      fix,
    });
  }
  return { value: freeze(value), faults };
}

/** Reads the setting at `path`, and reports each fault with its file and line, or its variable. */
export function readValue(
  root: Entry,
  path: readonly string[],
  spec: FieldSpec,
  models: Models,
  problems: ProblemList,
): unknown {
  const found = nearest(root, path);
  const name = path.join('.');
  const misplaced = 'children' in root ? root.children.get(name) : undefined;
  if (
    !found.isExact &&
    (misplaced ?? ('value' in found.entry && (found.entry.value ?? undefined) !== undefined))
  ) {
    problems.report({
      code: 'TENON_INVALID_SETTING',
      message: `"${name}" cannot be reached in ${(misplaced ?? found.entry).origin}.`,
      fix: 'Nest its keys, one inside the other. In a variable, write valid JSON.',
      member: name,
    });
  }
  const { value, faults } = checkValue(
    found.isExact ? plainOf(found.entry) : undefined,
    spec,
    models,
  );
  for (const { path: below, predicate, fix } of faults) {
    const whole = [...path, ...below];
    const member = whole.join('.');
    const { entry, isExact } = nearest(root, whole);
    if ('value' in entry && entry.isBroken) continue;
    const isAbsent = !isExact && 'children' in entry;
    const variable = isVariableName(member) ? member : variableOf(whole);
    problems.report({
      code: 'TENON_INVALID_SETTING',
      message: `"${member}" ${isAbsent ? '' : `in ${entry.origin} `}${predicate}.`,
      fix:
        fix ??
        (isAbsent
          ? `Set it in a config file, or in the variable ${variable}.`
          : 'Correct the value.'),
      member,
    });
  }
  return value;
}
