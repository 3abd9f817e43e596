import type { RouteInput, RoutePlan } from '../http/index.js';
import { isRequired, type JsonSchema, type JsonSchemas } from '../model/index.js';
import { usageOf } from './usage.js';

interface ParameterSchema {
  readonly key: string;
  readonly required: boolean;
  readonly schema: JsonSchema;
}

/** A model that stands for a whole source is one parameter for each of its fields. */
function describe(
  { name, spec }: RouteInput,
  schemas: JsonSchemas,
  usedBy: string,
): ParameterSchema[] {
  if (name !== undefined) {
    return [{ key: name, required: isRequired(spec), schema: schemas.of(spec, 'create', usedBy) }];
  }
  if (spec.kind === 'object') return schemas.properties(spec.target(), 'create');
  return spec.kind === 'schema' ? schemas.standardProperties(spec.schema, usedBy) : [];
}

/**
 * Describes a route's parameters. `pathNames` are the names that the document uses for the path's
 * parameters, in order.
 */
export function parametersOf(
  plan: RoutePlan,
  pathNames: readonly string[],
  schemas: JsonSchemas,
): object[] {
  const renamed = new Map(
    plan.template.parameters.map(({ name }, index) => [name, pathNames[index]]),
  );
  const parameters = new Map<string, object>(
    pathNames.map((name) => [
      `path ${name}`,
      { name, in: 'path', required: true, schema: { type: 'string' } },
    ]),
  );
  for (const input of plan.inputs.filter(({ source }) => source !== 'body')) {
    for (const { key, required, schema } of describe(input, schemas, usageOf(plan))) {
      const isPath = input.source === 'path';
      const name = (isPath ? renamed.get(key) : undefined) ?? key;
      const isJson = '$ref' in schema || 'allOf' in schema || schema.type === 'object';
      parameters.set(`${input.source} ${name}`, {
        name,
        in: input.source,
        required: required || isPath,
        description: schema.description,
        deprecated: schema.deprecated,
        ...(isJson ? { content: { 'application/json': { schema } } } : { schema }),
      });
    }
  }
  // A grammar's many parameters go last, so that the route's own are easy to find.
  return [
    ...parameters.values(),
    ...plan.inputs.flatMap(({ grammar }) => grammar?.parameters(schemas) ?? []),
  ];
}
