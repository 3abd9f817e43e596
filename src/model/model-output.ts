import { generateFunction, literal } from '../core/index.js';
import type { FieldSpec } from './field-spec.js';
import { instantJson, stringJson } from './json-text.js';

/** Reduces a value to what may leave, ready for `JSON.stringify`. */
export type Writer = (value: unknown, depth: number) => unknown;

/** Gives the JSON of what a writer would give, without building that first. */
export type Serialiser = (value: unknown, depth: number) => string | undefined;

/** Where a value that is written comes from. */
export interface Origin {
  /** Names it in a message. */
  readonly label: string;
  /** A `Field` declares its type, and no transform can change that. */
  readonly isTyped: boolean;
  /** It comes from a table, so a Standard Schema has already been applied to it. */
  readonly isStored: boolean;
}

/** One property of a model that may leave. */
export interface OutputSlot {
  readonly name: string;
  readonly key: string;
  readonly spec: FieldSpec | undefined;
  readonly compute: ((object: never) => unknown) | undefined;
  readonly transform: ((member: unknown, object: object) => unknown) | undefined;
  /** Its transform runs even when the property is absent. */
  readonly exposed: boolean;
  readonly keepsNull: boolean;
  readonly origin: Origin;
}

/** Throws unless the value can be a model, and gives the depth of its members. */
export type Enter = (value: unknown, depth: number) => number;

/** For one type of value: the test that `member` is one, and its JSON. */
type Shortcut = readonly [test: string, json: string];

const TEXT: Shortcut = ["typeof member === 'string'", 'stringJson(member)'];
const NUMBER: Shortcut = ['Number.isFinite(member)', "'' + member"];
const BOOLEAN: Shortcut = ["typeof member === 'boolean'", "'' + member"];
const INSTANT: Shortcut = ['member instanceof Date', 'instantJson(member)'];
const ANY_PRIMITIVE = [TEXT, NUMBER, BOOLEAN, INSTANT];

/** By kind, the values that its writer would leave as they are, and that therefore skip it. */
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

/** `emit` gives the statement for a member that is to be sent. */
function generate(
  slots: readonly OutputSlot[],
  bindings: Readonly<Record<string, unknown>>,
  [start, emit, end]: [
    string,
    (slot: OutputSlot, index: number, shortcuts: readonly Shortcut[]) => string,
    string,
  ],
): unknown {
  const steps = slots.map((slot, index) => {
    const { name, spec, compute, transform, exposed, keepsNull } = slot;
    return `
      member = ${compute ? `slots[${index}].compute(value)` : `value[${literal(name)}]`};
      ${transform ? `if (${exposed} || member !== undefined) member = slots[${index}].transform(member, value);` : ''}
      if (member !== undefined && typeof member !== 'function' && (${keepsNull} || member !== null)) {
        ${emit(slot, index, SHORTCUTS[spec?.kind ?? 'json'] ?? [])}
      }`;
  });
  return generateFunction(
    { slots, ...bindings },
    `(value, depth) => {
      const next = enter(value, depth);
      let member, text;
      ${start}${steps.join('')}
      ${end}
    }`,
  );
}

/** `members` has the writer of each slot. */
export const generateWriter = (
  slots: readonly OutputSlot[],
  enter: Enter,
  members: readonly Writer[],
): Writer =>
  generate(slots, { enter, members }, [
    'const result = {};',
    ({ key }, index, shortcuts) =>
      `result[${literal(key)}] = ${shortcuts.map(([test]) => `${test} ? member : `).join('')}members[${index}](member, next);`,
    'return result;',
  ]) as Writer;

export const generateSerialiser = (
  slots: readonly OutputSlot[],
  enter: Enter,
  members: readonly Serialiser[],
): Serialiser =>
  generate(slots, { enter, members, stringJson, instantJson }, [
    "let json = '';",
    ({ key }, index, shortcuts) => {
      const label = `${JSON.stringify(key)}:`;
      return `
        text = ${shortcuts.map(([test, json]) => `${test} ? ${json} : `).join('')}members[${index}](member, next);
        if (text !== undefined) json += (json === '' ? ${literal(`{${label}`)} : ${literal(`,${label}`)}) + text;`;
    },
    "return json === '' ? '{}' : json + '}';",
  ]) as Serialiser;
