import { generateFunction, literal } from '../core/index.js';
import type { FieldSpec } from './field-spec.js';
import { instantJson, stringJson } from './json-text.js';

/** Reduces a value to what may leave, ready for `JSON.stringify`. */
export type Writer = (value: unknown, depth: number) => unknown;

/** Gives the JSON of what a writer would give, without building that first. */
export type Serialiser = (value: unknown, depth: number) => string | undefined;

/** Where a value that is written comes from. */
export interface Origin {
  /** The name of the value in an error message. */
  readonly label: string;
  /** True if a `Field` declares the value's type, and no transform can change that type. */
  readonly isTyped: boolean;
  /**
   * True if the value comes from a table, so that a Standard Schema has already been applied to it.
   */
  readonly isStored: boolean;
}

/** One property of a model that may leave. */
export interface OutputSlot {
  readonly name: string;
  readonly key: string;
  readonly spec: FieldSpec | undefined;
  readonly compute: ((object: never) => unknown) | undefined;
  readonly transform: ((member: unknown, object: object) => unknown) | undefined;
  /** True if the transform runs even when the property is absent. */
  readonly exposed: boolean;
  readonly keepsNull: boolean;
  readonly origin: Origin;
}

/** Throws unless the value can be a model, and gives the depth of its members. */
export type Enter = (value: unknown, depth: number) => number;

/** The source code for one type of value: the test that `member` is of that type, and its JSON. */
type Shortcut = readonly [test: string, json: string];

const TEXT: Shortcut = ["typeof member === 'string'", 'stringJson(member)'];
const NUMBER: Shortcut = ['Number.isFinite(member)', "'' + member"];
const BOOLEAN: Shortcut = ["typeof member === 'boolean'", "'' + member"];
const INSTANT: Shortcut = ['member instanceof Date', 'instantJson(member)'];
const ANY_PRIMITIVE = [TEXT, NUMBER, BOOLEAN, INSTANT];

/**
 * For each kind, the values that skip its writer, because the writer would leave them as they are.
 */
const SHORTCUTS: Partial<Record<FieldSpec['kind'], readonly Shortcut[]>> = {
  string: [TEXT],
  email: [TEXT],
  uuid: [TEXT],
  date: [TEXT],
  time: [TEXT],
  integer: [['Number.isInteger(member)', "'' + member"]],
  number: [NUMBER],
  boolean: [BOOLEAN],
  datetime: [INSTANT],
  enum: ANY_PRIMITIVE,
  json: ANY_PRIMITIVE,
};

/** The source code in which a generated writer and a generated serialiser differ. */
interface Template {
  readonly start: string;
  /** Returns the statements that add `member` to the output. `fallback` converts any member. */
  readonly emit: (key: string, shortcuts: readonly Shortcut[], fallback: string) => string;
  readonly end: string;
}

const WRITER_TEMPLATE: Template = {
  start: 'const result = {};',
  emit(key, shortcuts, fallback) {
    const fastPaths = shortcuts.map(([test]) => `${test} ? member : `).join('');
    return `result[${literal(key)}] = ${fastPaths}${fallback};`;
  },
  end: 'return result;',
};

const SERIALISER_TEMPLATE: Template = {
  start: "let json = '';",
  emit(key, shortcuts, fallback) {
    const fastPaths = shortcuts.map(([test, json]) => `${test} ? ${json} : `).join('');
    const asFirstKey = literal(`{${JSON.stringify(key)}:`);
    const asLaterKey = literal(`,${JSON.stringify(key)}:`);
    return `
        text = ${fastPaths}${fallback};
        if (text !== undefined) json += (json === '' ? ${asFirstKey} : ${asLaterKey}) + text;`;
  },
  end: "return json === '' ? '{}' : json + '}';",
};

/** Returns the statements that write one property. */
function slotSource(slot: OutputSlot, index: number, template: Template): string {
  const { name, key, spec, compute, transform, exposed, keepsNull } = slot;
  const read = compute ? `slots[${index}].compute(value)` : `value[${literal(name)}]`;
  const applyTransform = transform
    ? `if (${exposed} || member !== undefined) member = slots[${index}].transform(member, value);`
    : '';
  const shortcuts = SHORTCUTS[spec?.kind ?? 'json'] ?? [];
  const emit = template.emit(key, shortcuts, `members[${index}](member, next)`);
  return `
      member = ${read};
      ${applyTransform}
      if (member !== undefined && typeof member !== 'function' && (${keepsNull} || member !== null)) {
        ${emit}
      }`;
}

function generate(
  slots: readonly OutputSlot[],
  bindings: Readonly<Record<string, unknown>>,
  template: Template,
): unknown {
  const steps = slots.map((slot, index) => slotSource(slot, index, template));
  return generateFunction(
    { slots, ...bindings },
    `(value, depth) => {
      const next = enter(value, depth);
      let member, text;
      ${template.start}${steps.join('')}
      ${template.end}
    }`,
  );
}

/** Generates the writer of a model. `members` has the writer of each slot. */
export function generateWriter(
  slots: readonly OutputSlot[],
  enter: Enter,
  members: readonly Writer[],
): Writer {
  return generate(slots, { enter, members }, WRITER_TEMPLATE) as Writer;
}

/** Generates the serialiser of a model. `members` has the serialiser of each slot. */
export function generateSerialiser(
  slots: readonly OutputSlot[],
  enter: Enter,
  members: readonly Serialiser[],
): Serialiser {
  const bindings = { enter, members, stringJson, instantJson };
  return generate(slots, bindings, SERIALISER_TEMPLATE) as Serialiser;
}
