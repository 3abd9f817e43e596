import { isDate, isMap, isSet } from 'node:util/types';
import { isClass, isThenable, TenonError, type Class } from '../core/index.js';
import { isModel } from './describe.js';
import { outputKey, type ModelDescription } from './description.js';
import type { FieldSpec, SpecOf } from './field-spec.js';
import {
  generateSerialiser,
  generateWriter,
  type Enter,
  type Origin,
  type OutputSlot,
  type Serialiser,
  type Writer,
} from './model-output.js';
import { scalarOutputOf } from './scalar-output.js';
import { restrictSchemaOutput } from './schema-output.js';
import { isOutputOf, isUnchanged } from './standard-schema.js';
import { excludesByDefault } from './transformer-metadata.js';

export type { Writer };

type Values = Record<string, unknown>;

const MAX_DEPTH = 200;

function invalidOutput(message: string, fix: string): never {
  throw new TenonError('TENON_INVALID_OUTPUT', message, fix);
}

function deeper(depth: number): number {
  if (depth < MAX_DEPTH) return depth + 1;
  const message = `The result is circular, or nested more than ${MAX_DEPTH} levels deep.`;
  return invalidOutput(message, 'Return a model that leaves out the reference back.');
}

function setUnlessProto(object: Values, key: string, value: unknown): void {
  if (key !== '__proto__') object[key] = value;
}

const WHOLE_RESULT: Origin = { label: 'The result', isTyped: true, isStored: false };

/** Compiles fields into writers. Output is an allow-list at every depth. */
export class Writers {
  readonly #declared = new Map<Class, Writer>();
  readonly #serialisers = new Map<Class, Serialiser>();
  /**
   * The writers of instances in results with no declared shape, by prototype. Null means no model.
   */
  readonly #discovered = new WeakMap<object, Writer | null>();

  /**
   * `onWrongType` gets a message for each value that cannot be converted to its declared type. If
   * it returns, the value is sent as it is.
   */
  constructor(
    private readonly describe: (target: Class) => ModelDescription,
    private readonly isStored: (target: Class) => boolean,
    private readonly onWrongType = (message: string): void =>
      invalidOutput(message, 'Correct the result or the declaration.'),
  ) {}

  /** Writes a value of unknown shape. Each model instance inside it still shows only its fields. */
  readonly any: Writer = (value, depth) => {
    if (typeof value !== 'object') return typeof value === 'bigint' ? value.toString() : value;
    if (value === null) return null;
    const next = deeper(depth);
    if (Array.isArray(value)) return value.map((item) => this.any(item, next));
    const prototype = Object.getPrototypeOf(value) as object | null;
    if (prototype !== Object.prototype && prototype !== null) {
      if (isDate(value)) return value;
      const write = this.#discover(prototype);
      if (write) return write(value, depth);
      if (isSet(value)) return this.any([...value], depth);
      if (isMap(value)) return this.any(Object.fromEntries(value as Map<string, unknown>), depth);
    }
    const { toJSON } = value as Values;
    if (typeof toJSON === 'function') return this.any(toJSON.call(value), next);
    const result: Values = {};
    for (const key of Object.keys(value)) {
      setUnlessProto(result, key, this.any((value as Values)[key], next));
    }
    return result;
  };

  value(spec: FieldSpec, origin = WHOLE_RESULT): Writer {
    switch (spec.kind) {
      case 'object':
        return this.#model(spec.target());
      case 'array':
        return this.#list(this.value(spec.item, origin));
      case 'map':
        return this.#map(this.value(spec.item, origin));
      case 'union':
        return this.#union(spec);
      case 'schema':
        return this.#schema(spec, origin);
      default:
        return this.#scalar(spec, origin);
    }
  }

  /** Compiles a field's serialiser. An undefined `spec` stands for a value of unknown shape. */
  serialiser(spec: FieldSpec | undefined, origin = WHOLE_RESULT): Serialiser {
    const write = spec ? this.value(spec, origin) : this.any;
    const writeThenStringify: Serialiser = (value, depth) => JSON.stringify(write(value, depth));
    if (spec?.kind === 'object') {
      return this.#compiled(this.#serialisers, spec.target(), (slots, enter) => {
        const serialise = generateSerialiser(
          slots,
          enter,
          slots.map((slot) => this.serialiser(slot.spec, slot.origin)),
        );
        return (value, depth) =>
          value === null || value === undefined
            ? writeThenStringify(value, depth)
            : serialise(value, depth);
      });
    }
    if (spec?.kind !== 'array' || spec.item.kind !== 'object') return writeThenStringify;
    const serialiseItem = this.serialiser(spec.item);
    return (value, depth) => {
      if (!Array.isArray(value)) return writeThenStringify(value, depth);
      let json = '';
      for (const item of value) {
        const separator = json === '' ? '' : ',';
        json += separator + (serialiseItem(item, depth) ?? 'null');
      }
      return `[${json}]`;
    };
  }

  #scalar(spec: FieldSpec, { label, isTyped }: Origin): Writer {
    const convert = scalarOutputOf(spec);
    if (!convert || !(isTyped || ['decimal', 'bigint', 'date'].includes(spec.kind))) {
      return this.any;
    }
    return (value, depth) => {
      const plain = this.any(value, depth);
      if (plain === null || plain === undefined) return plain;
      const converted = convert(plain);
      if (converted !== undefined) return converted;
      // The value itself may be a secret, and so stays out of the message.
      if (isTyped) {
        this.onWrongType(
          `${label} is declared as ${spec.kind}, but its value is of the type ${typeof plain} and cannot be one.`,
        );
      }
      return plain;
    };
  }

  #list(write: Writer): Writer {
    return (value, depth) => {
      if (value === null || value === undefined) return value;
      const items: unknown = isSet(value) ? [...value] : value;
      if (Array.isArray(items)) return items.map((item) => write(item, depth));
      return invalidOutput(
        'A list is declared, but the value is not an array.',
        'Return an array, or correct the declaration.',
      );
    };
  }

  #map(write: Writer): Writer {
    return (value, depth) => {
      if (value === null || value === undefined) return value;
      const entries: [unknown, unknown][] = isMap(value) ? [...value] : Object.entries(value);
      return Object.fromEntries(entries.map(([key, item]) => [String(key), write(item, depth)]));
    };
  }

  #union({ discriminator: { key, members } }: SpecOf<'union'>): Writer {
    const writers = [...members].map(([tag, target]) => ({
      tag,
      target,
      write: this.#model(target),
    }));
    return (value, depth) => {
      if (value === null || value === undefined) return value;
      const member = writers.find(
        ({ tag, target }) => value.constructor === target || (value as Values)[key] === tag,
      );
      if (member) return { [key]: member.tag, ...(member.write(value, depth) as Values) };
      return invalidOutput(
        `A value is none of the classes that "${key}" tells apart.`,
        'Return an instance of one.',
      );
    };
  }

  #schema({ schema }: SpecOf<'schema'>, { isStored }: Origin): Writer {
    return (value, depth) => {
      const plain = this.any(value, depth);
      const isOutput = isOutputOf(schema, value);
      if (isStored || (isOutput && isUnchanged(value))) return restrictSchemaOutput(schema, plain);
      const result = schema['~standard'].validate(plain);
      if (isThenable(result)) {
        return invalidOutput('An output schema is async.', 'Use a synchronous one.');
      }
      if (!result.issues) {
        return isOutput ? restrictSchemaOutput(schema, plain) : this.any(result.value, depth);
      }
      if (value === null || value === undefined) return value;
      const reasons = result.issues.map(({ message }) => message).join('; ');
      return invalidOutput(
        `The result breaks its schema: ${reasons}`,
        'Correct the result or the schema.',
      );
    };
  }

  #discover(prototype: object): Writer | null {
    let write = this.#discovered.get(prototype);
    if (write !== undefined) return write;
    write = this.#writerOfClass(prototype.constructor);
    this.#discovered.set(prototype, write);
    return write;
  }

  #writerOfClass(target: unknown): Writer | null {
    if (!isClass(target)) return null;
    if (excludesByDefault(target)) return this.#model(target);
    if (!isModel(target)) return null;
    const write = this.#model(target);
    const model = this.describe(target);
    return model.declared ? write : this.#withUndecorated(model, write);
  }

  /**
   * Also writes the undecorated properties. As in class-transformer, a class with only an
   * `@Exclude` or two sends everything else.
   */
  #withUndecorated({ properties }: ModelDescription, write: Writer): Writer {
    const decorated = new Set(properties.map(({ name }) => name));
    return (value, depth) => {
      const rest = Object.entries(value as Values).filter(([key]) => !decorated.has(key));
      return {
        ...(this.any(Object.fromEntries(rest), depth) as Values),
        ...(write(value, depth) as Values),
      };
    };
  }

  #model(target: Class): Writer {
    return this.#compiled(this.#declared, target, (slots, enter) => {
      const members = slots.map(({ spec, origin }) => (spec ? this.value(spec, origin) : this.any));
      const write = generateWriter(slots, enter, members);
      return (value, depth) =>
        value === null || value === undefined ? value : write(value, depth);
    });
  }

  /** Compiles at the first use, which keeps the boot short and lets a model contain itself. */
  #compiled<R>(
    cache: Map<Class, (value: unknown, depth: number) => R>,
    target: Class,
    compile: (slots: OutputSlot[], enter: Enter) => (value: unknown, depth: number) => R,
  ): (value: unknown, depth: number) => R {
    const model = this.describe(target);
    const enter: Enter = (value, depth) => {
      if (typeof value === 'object' && !Array.isArray(value)) return deeper(depth);
      const actual = Array.isArray(value) ? 'an array' : `a ${typeof value}`;
      return invalidOutput(
        `${model.name} is declared, but the value is ${actual}.`,
        `A list is declared as [${model.name}].`,
      );
    };
    const cached = cache.get(target);
    if (cached) return cached;
    let compiled: ((value: unknown, depth: number) => R) | undefined;
    const lazy = (value: unknown, depth: number): R => {
      compiled ??= compile(slotsOf(model, this.isStored(target)), enter);
      return compiled(value, depth);
    };
    cache.set(target, lazy);
    return lazy;
  }
}

function slotsOf({ name: owner, properties }: ModelDescription, isStored: boolean): OutputSlot[] {
  return properties.flatMap((property) => {
    const { name, spec, inference, exposed } = property;
    const { transform } = property.output;
    const key = outputKey(property);
    if (key === undefined) return [];
    const keepsNull =
      inference !== undefined || !spec.options.optional || spec.options.nullable === true;
    return {
      name,
      key,
      // A transform may give any shape, so the field's own writer no longer fits.
      spec: transform && inference ? undefined : spec,
      compute: spec.compute,
      transform,
      exposed,
      keepsNull,
      origin: {
        label: `${owner}.${name}`,
        isTyped: !transform && !inference,
        isStored: isStored || property.stored,
      },
    };
  });
}
