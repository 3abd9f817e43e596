import { getMetadataStorage } from 'class-validator/cjs/metadata/MetadataStorage.js';
import type { ValidationArguments } from 'class-validator';
import type { Class } from '../core/index.js';

type Condition = (object: object, value: unknown) => unknown;

/** One class-validator decorator on one property. */
export interface Constraint {
  /** Such as `isEmail`. It becomes the error's code. */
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
  /** From `@ValidateIf`. */
  readonly conditions: Condition[];
  optional: boolean;
  nested: boolean;
  nestedEach: boolean;
}

export function noValidation(): Validation {
  return { constraints: [], conditions: [], optional: false, nested: false, nestedEach: false };
}

/** Reads a class's decorators, inherited ones included, by class-validator's own rules. */
export function validationsOf(target: Class): Map<string, Validation> {
  const storage = getMetadataStorage();
  const properties = new Map<string, Validation>();
  for (const metadata of storage.getTargetValidationMetadatas(target, '', false, false)) {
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
