import { split } from 'change-case';
import { suggest, type Class } from '../../core/index.js';
import { isNamed } from '../../lake/index.js';
import type { Models } from '../../model/index.js';
import { contractType, TYPE_NAMES } from './column-types.js';
import type { Declared, DeclaredColumn } from './entity-shape.js';
import type { ContractColumn, EntitySchema, Key } from './entity.js';
import type { Mistakes } from './mistakes.js';
import { modelSchema, type ModelSchema } from './model-columns.js';
import { jsonSteps, xmlSteps } from './selectors.js';

const wordsOf = (name: string): string[] => split(name).map((word) => word.toLowerCase());

export const NORMALISERS = {
  snake_case: (name: string) => wordsOf(name).join('_'),
  camel_case: (name: string) =>
    wordsOf(name)
      .map((word, index) => (index > 0 ? word.charAt(0).toUpperCase() + word.slice(1) : word))
      .join(''),
  lower: (name: string) => name.toLowerCase(),
  none: (name: string) => name,
};

/** Returns the columns that a list in the contract names, and reports unknown or repeated names. */
export function columnsNamed(
  names: readonly string[],
  columns: readonly ContractColumn[],
  mistakes: Mistakes,
): ContractColumn[] {
  const known = columns.map(({ declaredName }) => declaredName);
  return names.flatMap((entry, index) => {
    const name = entry.trim();
    if (names.indexOf(entry) < index) {
      mistakes.at(names, index, `"${name}" is in this list twice.`, 'Remove one.');
    }
    const column = columns[known.indexOf(name)];
    if (!column) mistakes.at(names, index, `There is no column "${name}".`, suggest(name, known));
    return column ?? [];
  });
}

function listedColumn(
  column: DeclaredColumn,
  { source: { format }, schema }: Declared,
  mistakes: Mistakes,
): ModelSchema['columns'][number] {
  const { name, source, type: typeName, nullable, width, trim = true } = column;
  const selector = source ?? name;
  const found = contractType(typeName);
  if (!found) {
    mistakes.at(column, 'type', `"${typeName}" is not a type.`, suggest(typeName, TYPE_NAMES));
  }
  if (format === 'fixed' && width === undefined) {
    mistakes.at(
      column,
      'width',
      `The column "${name}" has no width.`,
      'Fixed-width files need it.',
    );
  }
  if (format !== 'fixed' && (width ?? column.trim) !== undefined) {
    mistakes.warn(column, 'name', `width and trim mean nothing for ${format}.`, 'Remove them.');
  }
  if ((format === 'json' && !jsonSteps(selector)) || (format === 'xml' && !xmlSteps(selector))) {
    mistakes.at(
      column,
      'source',
      `"${selector}" is not a selector.`,
      `Write it as in ${format === 'json' ? 'items[0].sku' : 'order/customer/@id'}.`,
    );
  }
  if (nullable && schema.primary_key?.includes(name)) {
    mistakes.at(column, 'nullable', `"${name}" is in the primary key.`, 'Remove nullable: true.');
  }
  if (column.unique && schema.unique_keys) {
    mistakes.warn(column, 'unique', 'unique does not count beside unique_keys.', 'Move it there.');
  }
  return {
    declaredName: name,
    name,
    selector,
    hasSource: source !== undefined,
    type: { kind: 'string' },
    ...found,
    typeName,
    isRequired: nullable === false,
    width,
    trims: trim,
  };
}

function listedSchema(declared: Declared, mistakes: Mistakes): ModelSchema {
  const { columns = [], unique_keys: keys } = declared.schema;
  return {
    columns: columns.map((column) => listedColumn(column, declared, mistakes)),
    primaryKey: [],
    uniqueKeys: keys ? [] : columns.filter(({ unique }) => unique).map(({ name }) => [name]),
  };
}

function checkOutputNames(
  columns: readonly ContractColumn[],
  schema: Declared['schema'],
  mistakes: Mistakes,
): void {
  // A model's columns have no lines of their own, so their mistakes are put at the schema.
  const list = schema.columns ?? mistakes.standingFor<DeclaredColumn[]>(schema, []);
  for (const { name, declaredName, index } of columns) {
    const isReserved = name === '' || /^(_tenon_|__floe_)/i.test(name);
    if (isReserved || columns.findIndex(isNamed(name)) < index) {
      mistakes.at(
        list,
        index,
        `The column "${declaredName}" would be named "${name}", which is taken or reserved.`,
        'Rename it. Case does not tell names apart.',
      );
    }
  }
}

/** Drops empty keys and duplicates. Of two equal keys, the later takes the place of the earlier. */
function distinctKeys(keys: readonly Key[]): Key[] {
  const signature = (key: Key): string => key.map(({ index }) => index).join();
  const bySignature = new Map(keys.map((key) => [signature(key), key]));
  return [...bySignature.values()].filter((key) => key.length > 0);
}

export function compileSchema(
  declared: Declared,
  model: Class | undefined,
  models: Models,
  mistakes: Mistakes,
): EntitySchema {
  const { schema, pii, source } = declared;
  if ((schema.columns === undefined) === (schema.model === undefined)) {
    mistakes.at(schema, 'model', 'schema needs either columns or a model.', 'Give it one of them.');
  }
  if (model && source.format === 'fixed') {
    mistakes.at(
      schema,
      'model',
      'A model has no widths.',
      'List the columns of a fixed-width file.',
    );
  }
  const { enabled = false, strategy = 'snake_case' } = schema.normalize_columns ?? {};
  const normalise = NORMALISERS[enabled ? strategy : 'none'];
  const base = model
    ? modelSchema(model, models, schema.primary_key)
    : listedSchema(declared, mistakes);
  const keyNames = schema.primary_key ?? base.primaryKey;
  const columns = base.columns.map((column, index) => ({
    ...column,
    index,
    name: column.hasSource ? column.name : normalise(column.name),
    label: normalise(column.selector),
    isRequired: column.isRequired || keyNames.some((name) => name.trim() === column.declaredName),
    mask: pii?.columns.find(({ name }) => name === column.declaredName),
  }));
  checkOutputNames(columns, schema, mistakes);

  const primaryKey = columnsNamed(keyNames, columns, mistakes);
  const uniqueKeys = [...base.uniqueKeys, ...(schema.unique_keys ?? [])].map((names) =>
    columnsNamed(names, columns, mistakes),
  );
  return { columns, primaryKey, keys: distinctKeys([...uniqueKeys, primaryKey]), normalise, model };
}
