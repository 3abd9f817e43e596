import { generateFunction, literal } from '../core/index.js';
import type { FieldSpec } from './field-spec.js';
import { instantJson, stringJson } from './json-text.js';

/** Reduces a value to what may leave, ready for `JSON.stringify`. */
export type Writer = (value: unknown, depth: number) => unknown;

/** Gives the JSON of what a writer would give, without building that first. */
export type Serialiser = (value: unknown, depth: number) => string | undefined;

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
}

/** Throws unless the value can be a model, and gives the depth of its members. */
export type Enter = (value: unknown, depth: number) => number;

/** The kinds whose writer changes or refuses a string, a number or a boolean. */
const NOT_AS_IS = ['object', 'array', 'map', 'union', 'schema', 'decimal', 'bigint'];

/** `emit` gives the statement for a member that is to be sent. `isPlain` is true if a primitive needs no writer. */
function generate(
  slots: readonly OutputSlot[],
  bindings: Readonly<Record<string, unknown>>,
  [start, emit, end]: [
    string,
    (slot: OutputSlot, index: number, isPlain: boolean) => string,
    string,
  ],
): unknown {
  const steps = slots.map((slot, index) => {
    const { name, spec, compute, transform, exposed, keepsNull } = slot;
    return `
      member = ${compute ? `slots[${index}].compute(value)` : `value[${literal(name)}]`};
      ${transform ? `if (${exposed} || member !== undefined) member = slots[${index}].transform(member, value);` : ''}
      if (member !== undefined && typeof member !== 'function' && (${keepsNull} || member !== null)) {
        ${emit(slot, index, !NOT_AS_IS.includes(spec?.kind ?? ''))}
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
    ({ key }, index, isPlain) =>
      `result[${literal(key)}] = ${isPlain ? "typeof member !== 'object' && typeof member !== 'bigint' ? member : " : ''}members[${index}](member, next);`,
    'return result;',
  ]) as Writer;

export const generateSerialiser = (
  slots: readonly OutputSlot[],
  enter: Enter,
  members: readonly Serialiser[],
): Serialiser =>
  generate(slots, { enter, members, stringJson, instantJson }, [
    "let json = '';",
    ({ key }, index, isPlain) => {
      const label = `${JSON.stringify(key)}:`;
      const primitive = `
        typeof member === 'string' ? stringJson(member) :
        typeof member === 'boolean' || Number.isFinite(member) ? '' + member :
        member instanceof Date ? instantJson(member) : `;
      const isQuick = isPlain && slots[index]?.spec?.kind !== 'date';
      return `
        text = ${isQuick ? primitive : ''}members[${index}](member, next);
        if (text !== undefined) json += (json === '' ? ${literal(`{${label}`)} : ${literal(`,${label}`)}) + text;`;
    },
    "return json === '' ? '{}' : json + '}';",
  ]) as Serialiser;
