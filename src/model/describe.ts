import { lineage, messageOf, suggest, type Class, type ProblemList } from '../core/index.js';
import { derivationOf, type Derivation } from './derive.js';
import type { ModelDescription, Property } from './description.js';
import { withOptions, type FieldSpec } from './field-spec.js';
import { ownFields } from './field-value.js';
import { inferField } from './infer-field.js';
import { MODEL_OPTIONS, modelOptions, type ModelOptions } from './model.js';
import {
  exposureOf,
  isExposed,
  transformedProperties,
  type Exposure,
} from './transformer-metadata.js';
import {
  noValidation,
  validationsOf,
  type Constraint,
  type Validation,
} from './validator-metadata.js';

type Describe = (target: Class) => ModelDescription;
type Values = Record<string, unknown>;

/** What a class's decorators say, from which each of its properties is described. */
interface ClassMetadata {
  readonly target: Class;
  readonly options: ModelOptions;
  readonly fields: ReadonlyMap<string, FieldSpec>;
  readonly validations: ReadonlyMap<string, Validation>;
  /** A new instance, which shows the properties that have initialisers. */
  readonly sample: Values;
}

const NOT_EXPOSED: Exposure = { key: undefined, transform: undefined };

/** Whether a class has `@Model`, a `Field`, or a class-validator or class-transformer decorator. */
export function isModel(target: Class): boolean {
  return (
    isDeclared(target) || validationsOf(target).size + transformedProperties(target).length > 0
  );
}

function isDeclared(target: Class): boolean {
  return lineage(target).some(
    (ancestor) =>
      Boolean(modelOptions(ancestor) ?? derivationOf(ancestor)) || ownFields(ancestor).length > 0,
  );
}

function deriveProperties(
  derivation: Derivation,
  source: ModelDescription,
  problems: ProblemList,
): Property[] {
  const { operation, keys } = derivation;
  const names = source.properties.map(({ name }) => name);
  for (const key of keys.filter((candidate) => !names.includes(candidate))) {
    const predicate = `is named in ${operation}Of(), but is not a field.`;
    problems.at(
      { class: source.name, member: key },
      'TENON_INVALID_MODEL',
      predicate,
      suggest(key, names),
    );
  }
  return source.properties
    .filter(({ name }) => keys.includes(name) === (operation === 'Pick'))
    .map((property) => (operation === 'Patch' ? { ...property, partial: true } : property));
}

/** The getter or method behind a property, as a function of the object. */
function accessorOf(target: Class, name: string): ((object: never) => unknown) | undefined {
  for (const ancestor of lineage(target)) {
    const member: { get?: unknown; set?: unknown; value?: unknown } | undefined =
      Object.getOwnPropertyDescriptor(ancestor.prototype, name);
    const read = member?.set ? undefined : (member?.get ?? member?.value);
    if (typeof read === 'function') return (object) => read.call(object) as unknown;
  }
  return undefined;
}

function defaultMaker(
  target: Class,
  name: string,
  spec: FieldSpec,
  sample: Values,
): Property['makeDefault'] {
  const value = spec.options.default;
  if (typeof value === 'object' && value !== null) return () => structuredClone(value);
  if (value !== undefined) return () => value;
  const isInitialised = Object.hasOwn(sample, name) && sample[name] !== undefined;
  return isInitialised ? () => (new target() as Values)[name] : undefined;
}

function construct(target: Class, problems: ProblemList): Values {
  try {
    return new target() as Values;
  } catch (error) {
    problems.at(
      { class: target.name },
      'TENON_INVALID_MODEL',
      `cannot be constructed without arguments: ${messageOf(error)}`,
      'Make the constructor parameters optional.',
    );
    return {};
  }
}

function declaredFields(
  target: Class,
  options: ModelOptions,
  problems: ProblemList,
): Map<string, FieldSpec> {
  const fields = new Map<string, FieldSpec>();
  for (const ancestor of lineage(target).reverse()) {
    const seen = new Set<string>();
    for (const [name, spec] of ownFields(ancestor)) {
      if (seen.has(name)) {
        const site = { class: ancestor.name, member: name };
        problems.at(site, 'TENON_INVALID_FIELD', 'has two Field decorators.', 'Keep one.');
      }
      seen.add(name);
      fields.set(name, spec);
    }
  }
  for (const role of options.timestamps ? (['createdAt', 'updatedAt'] as const) : []) {
    const fieldOptions = fields.get(role)?.options;
    fields.set(role, { kind: 'datetime', role, options: { ...fieldOptions, readOnly: true } });
  }
  if (options.softDelete) {
    const fieldOptions = fields.get('deletedAt')?.options;
    fields.set('deletedAt', {
      kind: 'datetime',
      role: 'deletedAt',
      options: { ...fieldOptions, readOnly: true, optional: true },
    });
  }
  return fields;
}

function optionsOf(target: Class, source: ModelOptions | undefined): ModelOptions {
  const inherited = lineage(target)
    .map(modelOptions)
    .filter((options) => options !== undefined);
  const nearest = <K extends keyof ModelOptions>(key: K): ModelOptions[K] =>
    inherited.find((options) => options[key] !== undefined)?.[key];
  return {
    ...modelOptions(target),
    strict: nearest('strict') ?? source?.strict,
    immutable: nearest('immutable') ?? source?.immutable,
    timestamps: nearest('timestamps'),
    softDelete: nearest('softDelete'),
    database: nearest('database'),
  };
}

function mergeValidations(
  inherited: Validation | undefined,
  declared: Validation = noValidation(),
): Validation {
  if (!inherited) return declared;
  const isReplaced = ({ name, each }: Constraint): boolean =>
    name !== 'customValidation' &&
    declared.constraints.some((constraint) => constraint.name === name && constraint.each === each);
  return {
    constraints: [
      ...inherited.constraints.filter((constraint) => !isReplaced(constraint)),
      ...declared.constraints,
    ],
    conditions: [...inherited.conditions, ...declared.conditions],
    optional: inherited.optional || declared.optional,
    nested: inherited.nested || declared.nested,
    nestedEach: inherited.nestedEach || declared.nestedEach,
  };
}

/** Keeps the inherited key and transform of a property, unless the class declares others. */
function mergeExposures(
  name: string,
  inherited: Exposure | undefined,
  declared: Exposure,
): Exposure {
  if (!inherited) return declared;
  return {
    key: declared.key === name ? inherited.key : declared.key,
    transform: declared.transform ?? inherited.transform,
  };
}

/**
 * Describes one property. `inherited` is that property in the model that the class is derived from.
 */
function describeProperty(
  { target, options, fields, validations, sample }: ClassMetadata,
  name: string,
  inherited: Property | undefined,
): Property {
  // A subclass of a derived class can add decorators to a property without declaring it again.
  const base = fields.has(name) ? undefined : inherited;
  const validation = mergeValidations(inherited?.validation, validations.get(name));
  const field = fields.get(name) ?? base?.spec;
  const { spec: typeSpec, inference } = field
    ? { spec: field, inference: base?.inference }
    : inferField(target, name, validation);
  let spec = validation.optional ? withOptions(typeSpec, { optional: true }) : typeSpec;
  const accessor = accessorOf(target, name);
  if (accessor && (spec.role === 'computed' || isExposed(target, name))) {
    spec = {
      ...withOptions(spec, { readOnly: true }),
      role: 'computed',
      compute: spec.compute ?? accessor,
    };
  }
  const exposure = (direction: 'input' | 'output'): Exposure =>
    mergeExposures(name, base?.[direction], exposureOf(target, name, direction));
  return {
    stored: options.table !== undefined,
    ...base,
    name,
    spec,
    inference,
    validation,
    input: accessor && spec.role !== 'computed' ? NOT_EXPOSED : exposure('input'),
    output: exposure('output'),
    exposed: isExposed(target, name) || base?.exposed === true,
    makeDefault: defaultMaker(target, name, spec, sample) ?? base?.makeDefault,
  };
}

/** Reads every decorator on a class and its ancestors into one description. */
export function describeModel(
  target: Class,
  describe: Describe,
  problems: ProblemList,
): ModelDescription {
  problems.checkOptions({ class: target.name }, modelOptions(target) ?? {}, MODEL_OPTIONS);
  const derivation = lineage(target).map(derivationOf).find(Boolean);
  const source = derivation && describe(derivation.source);
  const inherited = source ? deriveProperties(derivation, source, problems) : [];
  const options = optionsOf(target, source?.options);
  const fields = declaredFields(target, options, problems);
  const validations = validationsOf(target);
  const transformed = transformedProperties(target);
  const sample = construct(target, problems);
  const properties = new Map(inherited.map((property) => [property.name, property]));

  const metadata = { target, options, fields, validations, sample };
  for (const name of new Set([...fields.keys(), ...validations.keys(), ...transformed])) {
    properties.set(name, describeProperty(metadata, name, properties.get(name)));
  }

  const isAnonymous = source !== undefined && derivationOf(target) !== undefined;
  const suffix = target.name.slice(derivation?.source.name.length);
  return {
    target,
    name: options.name ?? (isAnonymous ? source.name + suffix : target.name),
    derived: isAnonymous,
    options,
    properties: [...properties.values()],
    declared: isDeclared(target),
  };
}
