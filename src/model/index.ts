// Models and their fields. One declaration is compiled into readers that validate input, writers
// that limit output, and JSON Schemas. It may use `core` and the other folders of layer 2.

export { objectSchema, type JsonSchema } from './constraint-keywords.js';
export { arrayReader } from './collection-readers.js';
export { DEFAULT_PRECISION, DEFAULT_SCALE, formatDecimal, parseDecimal } from './decimal.js';
export { OmitOf, PartialOf, PickOf } from './derive.js';
export { isModel } from './describe.js';
export {
  inputKey,
  isColumn,
  isRequiredInput,
  outputKey,
  type InputView,
  type ModelDescription,
  type Property,
} from './description.js';
export type { OnDelete, Rule } from './field-options.js';
export { isRequired, withOptions, type FieldSpec, type RelationSpec } from './field-spec.js';
export { defineField, type AnyField } from './field-value.js';
export { Field } from './field.js';
export { fromText } from './from-text.js';
export { Generate } from './generate.js';
export type { JsonSchemas } from './json-schemas.js';
export { inlineModel } from './inline-model.js';
export { Model, modelOptions, type ModelOptions } from './model.js';
export { Models } from './models.js';
export type { Related } from './relation-fields.js';
export { KIND_OF_TYPE, type Shape, type ValueOf } from './shape.js';
export { LateValue } from './standard-schema.js';
export { MAX_EMAIL_LENGTH } from './text-readers.js';
export { throwIfInvalid, ValidationRun, type Reader } from './validation-run.js';
export type { Writer } from './writers.js';
export { inexactNumbersIn } from './inexact-numbers.js';
export { reviveSchemaOutput } from './schema-output.js';
export { hidesItsKeys, schemaFields } from './schema-text.js';
export { refusesEmptyText } from './empty-text.js';
