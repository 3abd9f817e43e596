import { suggest } from '../core/index.js';
import {
  isJsonKind,
  isStorable,
  MAX_PATTERN_LENGTH,
  operandSpec,
  type Row,
} from '../data/index.js';
import {
  isColumn,
  outputKey,
  withOptions,
  type FieldSpec,
  type JsonSchemas,
  type ModelDescription,
  type Models,
  type Property,
  type Reader,
  type ValidationRun,
} from '../model/index.js';

const MAX_IN_VALUES = 1000;
/** An error message repeats only this many characters of a name that a client sent. */
export const MAX_ECHOED_LENGTH = 100;

const OPERATORS = {
  eq: 'equals',
  ne: 'is not',
  gt: 'is greater than',
  gte: 'is at least',
  lt: 'is less than',
  lte: 'is at most',
  in: 'is one of',
  like: 'matches, with % for any text and _ for one character',
  ilike: 'matches in any case, with % for any text and _ for one character',
  is_null: 'is empty',
} as const;

type Operator = keyof typeof OPERATORS;

/** A field that clients may filter or sort by. */
export interface ListedField {
  /** The name that clients write: `price`, or `supplier__country`. */
  readonly key: string;
  /** The name that code writes: `price`, or `supplier.country`. */
  readonly path: string;
  readonly spec: FieldSpec;
}

/** Lists the scalar fields of a model that clients can see, under their names on the wire. */
export function visibleFields(
  model: ModelDescription,
  output: ModelDescription = model,
): ListedField[] {
  const keyOf = ({ name }: Property): string | undefined => {
    const shown = output.properties.find((property) => property.name === name);
    return shown && outputKey(shown);
  };
  return model.properties
    .filter(
      (property) =>
        isColumn(property) && !isJsonKind(property.spec) && property.spec.role !== 'deletedAt',
    )
    .flatMap((property) => {
      const key = keyOf(property);
      return key === undefined ? [] : { key, path: property.name, spec: property.spec };
    });
}

function operatorsFor({ kind }: FieldSpec): Operator[] {
  const isOrdered = !['boolean', 'enum', 'uuid'].includes(kind);
  const isText = kind === 'string' || kind === 'email';
  const operators: Operator[] = ['eq', 'ne'];
  if (isOrdered) operators.push('gt', 'gte', 'lt', 'lte');
  operators.push('in');
  if (isText) operators.push('like', 'ilike');
  operators.push('is_null');
  return operators;
}

function valueSpec(field: FieldSpec, operator: Operator): FieldSpec {
  const item = operandSpec(field);
  if (operator === 'is_null') return { kind: 'boolean', options: {} };
  if (operator === 'in') return { kind: 'array', item, options: { maxItems: MAX_IN_VALUES } };
  return operator.endsWith('like') ? withOptions(item, { maxLength: MAX_PATTERN_LENGTH }) : item;
}

/** Returns the object in `where` that holds the conditions on a field, and adds it if it is missing. */
function conditionsOn(path: string, where: Row): Row {
  let conditions = where;
  for (const name of path.split('.')) {
    if (!Object.hasOwn(conditions, name)) conditions[name] = {};
    conditions = conditions[name] as Row;
  }
  return conditions;
}

/** The docs page would fill in a schema's examples as filters. */
function withoutExamples(schema: object): object {
  const text = JSON.stringify(schema, (key, value: unknown) =>
    key === 'examples' ? undefined : value,
  );
  return JSON.parse(text) as object;
}

/** Reads `field=value` and `field__op=value` into a repository's conditions. */
export class Filters {
  readonly #fields: ReadonlyMap<string, ListedField>;
  /** A reader is compiled on first use, since there are ten for each field and few are ever asked for. */
  readonly #readers = new Map<string, Reader>();

  constructor(
    fields: readonly ListedField[],
    private readonly models: Models,
    /** The route's other query parameters. */
    private readonly others: ReadonlySet<string>,
  ) {
    this.#fields = new Map(fields.map((field) => [field.key, field]));
  }

  /** Adds one parameter's condition to `where`. Conditions on one relation go together, and so hold for one row. */
  read(key: string, text: unknown, where: Row, run: ValidationRun): void {
    const parts = this.#fields.has(key) ? null : /^(.+)__([a-z_]+)$/.exec(key);
    const stem = parts?.[1] ?? key;
    const suffix = parts?.[2] ?? 'eq';
    const field = this.#fields.get(stem);
    if (!field) {
      const known = [...this.others, 'sort', 'profile', ...this.#fields.keys()];
      const advice = suggest(key.slice(0, MAX_ECHOED_LENGTH), known);
      return run.fail('unknown', `is not a parameter of this list. ${advice}`);
    }
    const operators = operatorsFor(field.spec);
    const operator = operators.find((candidate) => candidate === suffix);
    if (!operator) {
      return run.fail(
        'unknown',
        `has an operator that ${stem} does not take. Use one of: ${operators.join(', ')}.`,
      );
    }
    const read =
      this.#readers.get(key) ??
      this.models.readers.input(valueSpec(field.spec, operator), { view: 'create', text: true });
    this.#readers.set(key, read);
    // A repeated parameter is not split, which is how a value with a comma is asked for.
    const value = read(operator === 'in' && typeof text === 'string' ? text.split(',') : text, run);
    if (!isStorable(value)) return run.fail('format', 'must not contain U+0000');
    conditionsOn(field.path, where)[operator === 'is_null' ? 'isNull' : operator] = value;
  }

  /** Lists the filters as OpenAPI parameters. A field whose name is taken is offered as `field__eq`. */
  parameters(
    schemas: JsonSchemas,
    isTaken: (name: string) => boolean,
  ): { readonly name: string }[] {
    return [...this.#fields.values()].flatMap(({ key, path, spec }) =>
      operatorsFor(spec)
        .filter(
          (operator) =>
            operator !== 'is_null' || spec.options.nullable === true || spec.options.optional,
        )
        .map((operator) => {
          const schema = withoutExamples(schemas.of(valueSpec(spec, operator), 'create', path));
          const name = operator === 'eq' && !isTaken(key) ? key : `${key}__${operator}`;
          return { name, in: 'query', description: `${key} ${OPERATORS[operator]}`, schema };
        }),
    );
  }
}
