import { asCallable, Secret, UploadedFile, type Class } from '../core/index.js';
import { ruleCheck, type ValidatorSource } from './checks.js';
import { arrayReader, mapReader, unionReader } from './collection-readers.js';
import type { InputView, ModelDescription } from './description.js';
import type { Rule } from './field-options.js';
import type { FieldSpec } from './field-spec.js';
import { fromText } from './from-text.js';
import { objectReader } from './object-reader.js';
import { enumReader, SCALAR_READERS } from './scalar-readers.js';
import { schemaFromText, type SchemaConversion } from './schema-text.js';
import { schemaReader } from './standard-schema.js';
import type { Reader } from './validation-run.js';

/** How an input is read. */
export interface Reading {
  readonly view: InputView;
  /** True if the input comes from a path, query, header or form, so that its text is converted. */
  readonly text: boolean;
  /**
   * True if the input comes from the app's own code, so that its read-only fields are taken too.
   */
  readonly trusted?: boolean;
}

/** A nested value is always whole JSON, even inside a patch or a query string. */
const nestedIn = ({ trusted }: Reading): Reading => ({ view: 'create', text: false, trusted });

/** Compiles fields into readers, and each model's reader only once. */
export class Readers {
  readonly #objects = new Map<Class, Map<string, Reader>>();

  constructor(
    private readonly describe: (target: Class) => ModelDescription,
    private readonly validators: ValidatorSource,
  ) {}

  /**
   * Compiles the reader for a whole input, such as a body or one query parameter, which may be
   * absent.
   */
  input(spec: FieldSpec, reading: Reading): Reader {
    const { optional, generate, default: fallback } = spec.options;
    const read = this.#value(spec, reading, true);
    return (value, run) => {
      if (value !== undefined || (spec.kind === 'schema' && !optional)) return read(value, run);
      if (fallback !== undefined) {
        return typeof fallback === 'object' ? structuredClone(fallback) : fallback;
      }
      if (generate) return asCallable(generate)({});
      return optional ? undefined : run.fail('required', 'is required');
    };
  }

  #value(spec: FieldSpec, reading: Reading, isWhole = false): Reader {
    const { nullable, rules = [] } = spec.options;
    const read = withRules(this.#type(spec, reading, isWhole), rules);
    const convert = reading.text ? textReader(spec, read) : read;
    if (spec.kind === 'schema' && !nullable) return convert;
    return (value, run) => {
      if (value !== null) return convert(value, run);
      return nullable ? null : run.fail('null', 'must not be null');
    };
  }

  #type(spec: FieldSpec, reading: Reading, isWhole: boolean): Reader {
    const nested = nestedIn(reading);
    // The items of a list that is the whole body are each read as that body would be.
    const itemReading = isWhole ? { ...reading, text: false } : nested;
    switch (spec.kind) {
      case 'json':
      case 'invalid':
        return (value, run) => run.exact(value);
      case 'file':
        // The file's size and type were checked as it arrived.
        return (value, run) =>
          value instanceof UploadedFile ? value : run.fail('type', 'must be a file');
      case 'secret': {
        const read = SCALAR_READERS.string(spec.options);
        return (value, run) => {
          const text = read(value instanceof Secret ? value.reveal() : value, run);
          return typeof text === 'string' ? new Secret(text) : undefined;
        };
      }
      case 'enum':
        return enumReader(spec.values);
      case 'schema':
        return schemaReader(spec.schema, isWhole);
      case 'object':
        return this.#object(spec.target(), isWhole ? reading : nested);
      case 'array':
        return arrayReader(spec, this.#item(spec.item, itemReading));
      case 'map':
        return mapReader(this.#value(spec.item, nested));
      case 'union': {
        const members = [...spec.discriminator.members];
        const readers = new Map(
          members.map(([tag, target]) => [tag, this.#object(target, nested)]),
        );
        return unionReader(spec.discriminator, readers);
      }
      default:
        return SCALAR_READERS[spec.kind](spec.options);
    }
  }

  #item(spec: FieldSpec, reading: Reading): Reader {
    return this.#value(spec, reading, spec.kind === 'object');
  }

  #object(target: Class, { view, text, trusted = false }: Reading): Reader {
    const known = this.#objects.get(target) ?? new Map<string, Reader>();
    this.#objects.set(target, known);
    const key = `${view} ${text} ${trusted}`;
    const compiled = known.get(key);
    if (compiled) return compiled;
    // A model that contains itself finds this stand-in while its own reader is being compiled.
    known.set(key, (value, run) => read(value, run));
    const compile = (spec: FieldSpec): Reader =>
      this.#value(spec, { view: 'create', text, trusted });
    const read = objectReader(this.describe(target), {
      view,
      text,
      trusted,
      compile,
      validators: this.validators,
    });
    known.set(key, read);
    return read;
  }
}

/** Adds a field's rules to its reader. They run only on a value that the reader has accepted. */
function withRules(read: Reader, rules: readonly Rule<unknown>[]): Reader {
  if (rules.length === 0) return read;
  const checks = rules.map(ruleCheck);
  return (raw, run) => {
    const before = run.failures;
    const value = read(raw, run);
    if (run.failures !== before) return value;
    for (const check of checks) check(value, {}, run);
    return value;
  };
}

function textReader(spec: FieldSpec, read: Reader): Reader {
  const convert: SchemaConversion =
    spec.kind === 'schema' ? schemaFromText(spec.schema) : fromText(spec);
  const takesList = spec.kind === 'array' || spec.kind === 'schema' || spec.kind === 'json';
  return (value, run) => {
    if (takesList || !Array.isArray(value)) return read(convert(value, run.quotedTexts), run);
    return run.fail('type', value.length > 1 ? 'must be given only once' : 'must not be a list');
  };
}
