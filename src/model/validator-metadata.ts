import type { ValidationArguments } from 'class-validator';
import { getMetadataStorage } from 'class-validator/cjs/metadata/MetadataStorage.js';
import { lineage, type Class } from '../core/index.js';

type Condition = (object: object, value: unknown) => unknown;

/** One class-validator decorator on one property. */
export interface Constraint {
  /** The constraint's name, such as `isEmail`, which becomes the error's code. */
  readonly name: string;
  readonly args: unknown[];
  readonly each: boolean;
  readonly when: Condition | undefined;
  readonly message: string | ((args: ValidationArguments) => string) | undefined;
  readonly validatorClass: Class;
  /** The instance that class-validator itself would use. */
  readonly defaultValidator: () => object;
}

/** What class-validator's decorators say of one property. */
export interface Validation {
  readonly constraints: Constraint[];
  /** The conditions of `@ValidateIf`. */
  readonly conditions: Condition[];
  optional: boolean;
  nested: boolean;
  nestedEach: boolean;
}

export function noValidation(): Validation {
  return { constraints: [], conditions: [], optional: false, nested: false, nestedEach: false };
}

type Metadata = ReturnType<
  ReturnType<typeof getMetadataStorage>['getTargetValidationMetadatas']
>[number];

const isSameDecorator = (a: Metadata, b: Metadata): boolean =>
  a.propertyName === b.propertyName &&
  a.type === b.type &&
  a.each === b.each &&
  a.name === b.name &&
  (a.name !== undefined || a.constraintCls === b.constraintCls);

/**
 * Lists the decorators of a class and its ancestors. The library drops all of a parent's
 * constraints on a property once a subclass adds any. Here a subclass replaces only the same
 * constraint.
 */
function metadataOf(target: Class): Metadata[] {
  return lineage(target).reduce<Metadata[]>((nearer, ancestor) => {
    const declared = getMetadataStorage()
      .getTargetValidationMetadatas(ancestor, '', false, false)
      .filter((metadata) => metadata.target === ancestor);
    return [
      ...nearer,
      ...declared.filter((metadata) => !nearer.some((other) => isSameDecorator(other, metadata))),
    ];
  }, []);
}

/** Reads a class's decorators, inherited ones included. */
export function validationsOf(target: Class): Map<string, Validation> {
  const storage = getMetadataStorage();
  const properties = new Map<string, Validation>();
  for (const metadata of metadataOf(target)) {
    const validation = properties.get(metadata.propertyName) ?? noValidation();
    properties.set(metadata.propertyName, validation);
    if (metadata.type === 'nestedValidation') {
      validation.nested = true;
      validation.nestedEach ||= metadata.each;
    } else if (metadata.name === 'isOptional') {
      validation.optional = true;
    } else if (metadata.type === 'conditionalValidation') {
      validation.conditions.push(metadata.constraints[0] as Condition);
    }
    for (const validator of storage.getTargetValidatorConstraints(metadata.constraintCls)) {
      validation.constraints.push({
        name: validator.name || metadata.type,
        args: metadata.constraints,
        each: metadata.each,
        when: metadata.validateIf,
        message: metadata.message,
        validatorClass: validator.target as Class,
        defaultValidator: () => validator.instance,
      });
    }
  }
  return properties;
}
