import { isDeepStrictEqual } from 'node:util';
import { objectSchema, type JsonSchema } from '../../model/index.js';
import type { ElementType } from './element-types.js';
import type { Plan, Port, Sizes } from './signature.js';

/**
 * A row of more values than this, such as a picture, is too large for the usual body limit and for
 * an example.
 */
const LARGE_ROW_VALUES = 2000;
const LARGE_BODY_LIMIT = '32mb';

/** The schemas of a model's request and response, for OpenAPI. */
export interface Schemas {
  readonly input: JsonSchema;
  readonly output: JsonSchema;
  readonly bodyLimit: string | undefined;
}

const listOf = (items: JsonSchema, size?: number): JsonSchema => ({
  type: 'array',
  items,
  minItems: size ?? 1,
  ...(size && { maxItems: size }),
});
const recordOf = (entries: readonly (readonly [string, JsonSchema])[]): JsonSchema =>
  objectSchema(Object.fromEntries(entries));
function anyOf(choices: JsonSchema[]): JsonSchema {
  const [first] = choices;
  return first && choices.length === 1 ? first : { anyOf: choices };
}

/** JSON has null for a number that is not finite. */
const elementOf = ({ schema }: ElementType, isNullable: boolean): JsonSchema =>
  isNullable && schema.type === 'number' ? { type: ['number', 'null'] } : schema;

const nested = (element: JsonSchema, sizes: Sizes | undefined): JsonSchema =>
  sizes?.reduceRight(listOf, element) ?? {};

const isColumn = ({ sizes }: Port): boolean => sizes?.length === 2 && sizes[1] === 1;

const typeAt = (port: Port, column: number): ElementType => port.columnTypes?.[column] ?? port.type;

/** Describes the part of an input that belongs to one row. */
function rowSchema(port: Port, takesNaN: boolean): JsonSchema {
  const columns = port.columnTypes?.map(({ schema }) => schema);
  if (!columns) return nested(elementOf(port.type, takesNaN), port.sizes?.slice(1));
  const [first = {}] = columns;
  return columns.every((column) => isDeepStrictEqual(column, first))
    ? listOf(first, columns.length)
    : { ...listOf({}, columns.length), prefixItems: columns };
}

function exampleOf(port: Port): unknown {
  if (isColumn(port)) return typeAt(port, 0).example;
  if (port.columnTypes) return port.columnTypes.map(({ example }) => example);
  return port.sizes
    ?.slice(1)
    .reduceRight((item, size = 1) => new Array<unknown>(size).fill(item), port.type.example);
}

function exampleRow({ inputs, signature: { columns } }: Plan): unknown {
  const [first] = inputs as [Port];
  if (!columns) return exampleOf(first);
  const values =
    inputs.length > 1
      ? inputs.map(exampleOf)
      : columns.map((_, index) => typeAt(first, index).example);
  return Object.fromEntries(columns.map((key, index) => [key, values[index]]));
}

/** Lists the forms that one row may take: a record if it has columns, and its bare values. */
function rowForms({ inputs, takesNaN, signature: { columns } }: Plan): JsonSchema[] {
  const element = (port: Port, column: number): JsonSchema =>
    elementOf(typeAt(port, column), takesNaN);
  const cell = (port: Port): JsonSchema => {
    const row = rowSchema(port, takesNaN);
    return isColumn(port) ? anyOf([element(port, 0), row]) : row;
  };
  if (inputs.length > 1) {
    return [
      recordOf(inputs.map((port, index) => [columns?.[index] ?? port.name, cell(port)])),
      { ...listOf({}, inputs.length), prefixItems: inputs.map(cell) },
    ];
  }
  const [port] = inputs as [Port];
  if (!columns) return [cell(port)];
  return [recordOf(columns.map((key, index) => [key, element(port, index)])), cell(port)];
}

function inputSchema(plan: Plan, hasExample: boolean): JsonSchema {
  const { inputs, hasRows, isRowwise, takesNaN } = plan;
  const tensorSchema = (port: Port): JsonSchema => {
    if (port.columnTypes) return listOf(rowSchema(port, takesNaN));
    const sizes = isRowwise ? port.sizes?.with(0, undefined) : port.sizes;
    return nested(elementOf(port.type, takesNaN), sizes);
  };
  const named = recordOf(inputs.map((port) => [port.name, tensorSchema(port)]));
  const [first] = inputs as [Port];
  if (!hasRows) return inputs.length > 1 ? named : tensorSchema(first);
  const count = isRowwise ? undefined : first.sizes?.[0];
  const list = listOf(anyOf(rowForms(plan)), count);
  return {
    ...anyOf(inputs.length > 1 ? [list, named] : [list]),
    ...(hasExample && { examples: [new Array<unknown>(count ?? 1).fill(exampleRow(plan))] }),
  };
}

function outputSchema({ outputs, isClassifier, isRowwise }: Plan): JsonSchema {
  const schemaAtDepth = (depth: number, port: Port): JsonSchema =>
    nested(elementOf(port.type, true), port.sizes?.slice(depth));
  const tensorSchema = (port: Port): JsonSchema =>
    isRowwise ? listOf(schemaAtDepth(1, port)) : schemaAtDepth(0, port);
  if (isClassifier || outputs.length === 1) {
    return recordOf(
      outputs.map((port, index) => [index === 0 ? 'output' : 'probabilities', tensorSchema(port)]),
    );
  }
  const record = recordOf(
    outputs.map((port) => [port.name, schemaAtDepth(isRowwise ? 1 : 0, port)]),
  );
  return recordOf([['output', isRowwise ? listOf(record) : record]]);
}

/** A dimension of any size counts as large in a tensor of more than two, such as a picture. */
function estimateRowValues({ sizes = [] }: Port, isRowwise: boolean): number {
  const unknownSize = sizes.length > 2 ? LARGE_ROW_VALUES : 1;
  const rowSizes = isRowwise ? sizes.slice(1) : sizes;
  return rowSizes.reduce<number>((product, size = unknownSize) => product * size, 1);
}

export function schemasOf(plan: Plan): Schemas {
  const values = plan.inputs.reduce(
    (sum, port) => sum + estimateRowValues(port, plan.isRowwise),
    0,
  );
  const isLarge = values > LARGE_ROW_VALUES;
  return {
    input: inputSchema(plan, !isLarge),
    output: outputSchema(plan),
    bodyLimit: isLarge ? LARGE_BODY_LIMIT : undefined,
  };
}

/** Returns the schemas without what each training decides anew: categories and missing values. */
export const shapesOf = (plan: Plan): Schemas =>
  schemasOf({
    ...plan,
    inputs: plan.inputs.map(({ name, type, sizes }) => ({ name, type, sizes })),
    takesNaN: false,
  });
