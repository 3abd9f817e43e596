import { isDeepStrictEqual } from 'node:util';
import { objectSchema, type JsonSchema } from '../../model/index.js';
import type { ElementType } from './element-types.js';
import type { Plan, Port, Sizes } from './signature.js';

/** A row of more values than this, such as a picture, is too much for the usual limit of a body, and for an example. */
const MANY_VALUES = 2000;
const LARGE_BODY = '32mb';

/** A model's request and answer, for OpenAPI. */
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
const either = (choices: JsonSchema[]): JsonSchema =>
  (choices.length === 1 && choices[0]) || { anyOf: choices };

/** JSON has null for a number that is not finite. */
const elementOf = ({ schema }: ElementType, isNullable: boolean): JsonSchema =>
  isNullable && schema.type === 'number' ? { type: ['number', 'null'] } : schema;

const nested = (element: JsonSchema, sizes: Sizes | undefined): JsonSchema =>
  sizes?.reduceRight(listOf, element) ?? {};

const isColumn = ({ sizes }: Port): boolean => sizes?.length === 2 && sizes[1] === 1;

const typeAt = (port: Port, column: number): ElementType => port.columnTypes?.[column] ?? port.type;

/** The part of an input that belongs to one row. */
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

function inputSchema(plan: Plan, hasExample: boolean): JsonSchema {
  const {
    inputs,
    hasRows,
    isRowwise,
    takesNaN,
    signature: { columns },
  } = plan;
  const whole = (port: Port): JsonSchema => {
    if (port.columnTypes) return listOf(rowSchema(port, takesNaN));
    const sizes = isRowwise ? port.sizes?.with(0, undefined) : port.sizes;
    return nested(elementOf(port.type, takesNaN), sizes);
  };
  const element = (port: Port, column: number): JsonSchema =>
    elementOf(typeAt(port, column), takesNaN);
  const cell = (port: Port): JsonSchema =>
    either([...(isColumn(port) ? [element(port, 0)] : []), rowSchema(port, takesNaN)]);
  const named = recordOf(inputs.map((port) => [port.name, whole(port)]));
  const [first] = inputs as [Port];
  if (!hasRows) return inputs.length > 1 ? named : whole(first);
  const rows =
    inputs.length > 1
      ? [
          recordOf(inputs.map((port, index) => [columns?.[index] ?? port.name, cell(port)])),
          { ...listOf({}, inputs.length), prefixItems: inputs.map(cell) },
        ]
      : [
          ...(columns ? [recordOf(columns.map((key, index) => [key, element(first, index)]))] : []),
          cell(first),
        ];
  const count = isRowwise ? undefined : first.sizes?.[0];
  const list = listOf(either(rows), count);
  return {
    ...either(inputs.length > 1 ? [list, named] : [list]),
    ...(hasExample && { examples: [new Array<unknown>(count ?? 1).fill(exampleRow(plan))] }),
  };
}

function outputSchema({ outputs, isClassifier, isRowwise }: Plan): JsonSchema {
  const from = (depth: number, port: Port): JsonSchema =>
    nested(elementOf(port.type, true), port.sizes?.slice(depth));
  const whole = (port: Port): JsonSchema => (isRowwise ? listOf(from(1, port)) : from(0, port));
  if (isClassifier || outputs.length === 1) {
    return recordOf(
      outputs.map((port, index) => [index === 0 ? 'output' : 'probabilities', whole(port)]),
    );
  }
  const record = recordOf(outputs.map((port) => [port.name, from(Number(isRowwise), port)]));
  return recordOf([['output', isRowwise ? listOf(record) : record]]);
}

export function schemasOf(plan: Plan): Schemas {
  const values = plan.inputs.map(({ sizes = [] }) =>
    sizes
      .slice(Number(plan.isRowwise))
      .reduce<number>((product, size = sizes.length > 2 ? MANY_VALUES : 1) => product * size, 1),
  );
  const isLarge = values.reduce((sum, count) => sum + count) > MANY_VALUES;
  return {
    input: inputSchema(plan, !isLarge),
    output: outputSchema(plan),
    bodyLimit: isLarge ? LARGE_BODY : undefined,
  };
}

/** The schemas without what training decides anew each time: categories, and missing values. */
export const shapesOf = (plan: Plan): Schemas =>
  schemasOf({
    ...plan,
    inputs: plan.inputs.map(({ name, type, sizes }) => ({ name, type, sizes })),
    takesNaN: false,
  });
