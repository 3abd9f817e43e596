import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from '../core/index.js';
import { keywordsOf, type JsonSchema } from './constraint-keywords.js';
import {
  inputKey,
  isRequiredInput,
  outputKey,
  type InputView,
  type ModelDescription,
  type Property,
} from './description.js';
import type { Discriminator, FieldSpec } from './field-spec.js';
import { isInline } from './inline-model.js';
import { orNull, SCALAR_SCHEMAS } from './scalar-schemas.js';
import { SchemaComponents, type Component } from './schema-components.js';
import { StandardComponents } from './standard-components.js';
import type { Constraint } from './validator-metadata.js';

export type SchemaView = InputView | 'output';

/** The views, in the order of their claim to a DTO's plain name. */
const VIEWS = ['output', 'create', 'replace', 'patch'] as const;
const TABLE_SUFFIXES = { output: '', create: 'Create', replace: 'Replace', patch: 'Changes' };

/** Adds keywords without copying a reference, whose target is filled in later. */
function extend(schema: JsonSchema, keywords: JsonSchema): JsonSchema {
  const defined = Object.entries(keywords).filter(([, value]) => value !== undefined);
  if (defined.length === 0) return schema;
  return { ...('$ref' in schema ? { allOf: [schema] } : schema), ...Object.fromEntries(defined) };
}

function constraintKeywords(constraints: readonly Constraint[]): JsonSchema {
  const keywords = constraints.filter(({ when }) => !when).map(keywordsOf);
  return Object.assign({}, ...keywords) as JsonSchema;
}

function fileSchema({ options: { types } }: FieldSpec, view: SchemaView): JsonSchema {
  if (view === 'output') return { type: 'object' };
  const contentMediaType = types?.length === 1 ? types[0] : 'application/octet-stream';
  return { type: 'string', format: 'binary', contentMediaType };
}

function enumSchema(values: readonly (string | number)[]): JsonSchema {
  const types = [
    ...new Set(values.map((value) => (Number.isInteger(value) ? 'integer' : typeof value))),
  ];
  return { type: types.length === 1 ? types[0] : types, enum: values };
}

/** Turns fields and models into the JSON Schemas of one OpenAPI document. */
export class JsonSchemas {
  readonly components = new SchemaComponents();

  constructor(private readonly describe: (target: Class) => ModelDescription) {}

  of(
    spec: FieldSpec,
    view: SchemaView,
    usedBy: string,
    constraints: readonly Constraint[] = [],
  ): JsonSchema {
    const { nullable, description, example, deprecated, default: fallback } = spec.options;
    const isList = spec.kind === 'array' || spec.kind === 'map';
    const itemConstraints = isList ? constraints.filter((constraint) => constraint.each) : [];
    const valueConstraints = constraints.filter(
      (constraint) => !itemConstraints.includes(constraint),
    );
    const schema = extend(
      this.#type(spec, view, usedBy, itemConstraints),
      constraintKeywords(valueConstraints),
    );
    return extend(nullable ? orNull(schema) : schema, {
      description,
      deprecated,
      default: view === 'output' || view === 'patch' ? undefined : fallback,
      examples: example === undefined ? undefined : [example],
    });
  }

  /** The properties of a model, as an object schema has them. */
  properties(
    target: Class,
    view: SchemaView,
  ): { key: string; required: boolean; schema: JsonSchema }[] {
    const model = this.describe(target);
    return model.properties.flatMap((property) => {
      const key = view === 'output' ? outputKey(property) : inputKey(property, view);
      if (key === undefined) return [];
      const required =
        view === 'output' ? isRequiredOutput(property) : isRequiredInput(property, view);
      return [{ key, required, schema: this.#property(property, view, model.name) }];
    });
  }

  /** The properties of a Standard Schema that describes an object, in the same form. */
  standardProperties(
    schema: StandardSchemaV1,
    usedBy: string,
  ): ReturnType<JsonSchemas['properties']> {
    const standard = new StandardComponents(this.components, schema, 'input', usedBy);
    const { properties = {}, required = [] } = standard.inline() as {
      properties?: Record<string, JsonSchema>;
      required?: string[];
    };
    return Object.entries(properties).map(([key, member]) => ({
      key,
      schema: member,
      required: required.includes(key),
    }));
  }

  /** The name of what a field holds, for naming a page or envelope of it. */
  nameOf(spec: FieldSpec): string | undefined {
    if (spec.kind === 'object') {
      return isInline(spec.target()) ? undefined : this.describe(spec.target()).name;
    }
    const item = spec.kind === 'array' ? this.nameOf(spec.item) : undefined;
    return item && `${item}List`;
  }

  #property(
    { name, spec, validation, partial, inference, output }: Property,
    view: SchemaView,
    owner: string,
  ): JsonSchema {
    const isOutput = view === 'output';
    if (isOutput && inference && output.transform) return {};
    const options =
      partial || view === 'patch' ? { ...spec.options, default: undefined } : spec.options;
    const schema = this.of(
      { ...spec, options },
      isOutput ? view : 'create',
      `${owner}.${name}`,
      validation.constraints,
    );
    return extend(
      schema,
      isOutput ? { readOnly: options.readOnly } : { writeOnly: options.writeOnly },
    );
  }

  #type(
    spec: FieldSpec,
    view: SchemaView,
    usedBy: string,
    itemConstraints: readonly Constraint[],
  ): JsonSchema {
    switch (spec.kind) {
      case 'json':
      case 'invalid':
        return {};
      case 'secret':
        return { type: 'string', format: 'password' };
      case 'file':
        return fileSchema(spec, view);
      case 'enum':
        return enumSchema(spec.values);
      case 'object':
        return this.#model(this.describe(spec.target()), view, usedBy);
      case 'array': {
        const { minItems, maxItems, uniqueItems } = spec.options;
        return {
          type: 'array',
          items: this.of(spec.item, view, usedBy, itemConstraints),
          minItems,
          maxItems,
          uniqueItems,
        };
      }
      case 'map':
        return {
          type: 'object',
          additionalProperties: this.of(spec.item, view, usedBy, itemConstraints),
        };
      case 'union':
        return this.#union(spec.discriminator, view, usedBy);
      case 'schema':
        return new StandardComponents(
          this.components,
          spec.schema,
          view === 'output' ? view : 'input',
          usedBy,
        ).whole();
      default:
        return SCALAR_SCHEMAS[spec.kind](spec.options);
    }
  }

  #union({ key, members }: Discriminator, view: SchemaView, usedBy: string): JsonSchema {
    return {
      oneOf: [...members].map(([tag, target]) => ({
        type: 'object',
        allOf: [this.#model(this.describe(target), view, usedBy)],
        properties: { [key]: { const: tag } },
        required: [key],
      })),
    };
  }

  #model(model: ModelDescription, requestedView: SchemaView, usedBy: string): JsonSchema {
    const { target, options } = model;
    const view = this.#simplestView(model, requestedView);
    const suffix = (): string => this.#nameSuffix(model, view);
    const component: Component = {
      usedBy,
      name: () => model.name + suffix(),
      owner: () => (model.derived || suffix() !== '' ? undefined : target),
      build: () => {
        const properties = this.properties(target, view);
        const required = properties.filter((property) => property.required).map(({ key }) => key);
        return {
          type: 'object',
          description: options.description,
          properties: Object.fromEntries(properties.map(({ key, schema }) => [key, schema])),
          required: required.length > 0 ? required : undefined,
          additionalProperties: options.strict && view !== 'output' ? false : undefined,
          examples: options.example && [options.example],
        };
      },
    };
    return isInline(target) ? component.build() : this.components.refer(target, view, component);
  }

  #nameSuffix({ target, options }: ModelDescription, view: SchemaView): string {
    if (options.table !== undefined || view === 'output') return TABLE_SUFFIXES[view];
    // A DTO keeps its plain name until the document needs two forms of it.
    const plainView = VIEWS.find((candidate) => this.components.has(target, candidate));
    if (view === plainView) return '';
    return view === 'create' ? 'Input' : TABLE_SUFFIXES[view];
  }

  /** Picks the view to describe, so that one component serves all in which a DTO looks the same. */
  #simplestView(model: ModelDescription, view: SchemaView): SchemaView {
    if (model.options.table !== undefined || view === 'output') return view;
    if (this.#isSameBothWays(model, new Set())) return 'output';
    const hasVersion = model.properties.some(({ spec }) => spec.role === 'version');
    return view === 'replace' && !hasVersion ? 'create' : view;
  }

  #isSameBothWays(model: ModelDescription, seen: Set<ModelDescription>): boolean {
    if (seen.has(model)) return true;
    seen.add(model);
    const isSame = (spec: FieldSpec): boolean => {
      if (spec.kind === 'object') return this.#isSameBothWays(this.describe(spec.target()), seen);
      return 'item' in spec ? isSame(spec.item) : !['union', 'schema', 'file'].includes(spec.kind);
    };
    return (
      !model.options.strict &&
      model.options.table === undefined &&
      model.properties.every(
        (property) =>
          inputKey(property, 'create') === outputKey(property) &&
          isRequiredInput(property) === isRequiredOutput(property) &&
          property.makeDefault === undefined &&
          !(property.inference && property.output.transform) &&
          isSame(property.spec),
      )
    );
  }
}

function isRequiredOutput({ spec: { options }, partial, makeDefault }: Property): boolean {
  return !partial && (!options.optional || makeDefault !== undefined);
}
