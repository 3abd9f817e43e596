import { typeOfJson } from '../engine/resolve-schema.js';
import { formatOf, READ_OPTIONS, type FileReadOptions } from '../files/formats.js';
import { isEncoding } from '../files/text-file.js';
import type { Checker } from './checker.js';
import {
  CHARACTER,
  expectedBy,
  FLAG,
  meets,
  NAMES,
  oneOf,
  TEXT,
  wholeFrom,
  type Rule,
} from './option-rules.js';
import { Source, type SourceSpec } from './sources.js';

const FILE_RULES: Record<keyof FileReadOptions, Rule> = {
  format: oneOf('csv', 'json', 'ndjson', 'xlsx', 'parquet', 'avro', 'orc'),
  encoding: [isEncoding, 'a name such as utf-8, windows-1252 or shift_jis'],
  delimiter: CHARACTER,
  quote: [(value) => value === '' || meets(CHARACTER, value), "one character, or '' for none"],
  header: FLAG,
  skipRows: wholeFrom(0),
  nullValues: NAMES,
  decimal: oneOf('.', ','),
  currency: FLAG,
  percent: FLAG,
  dateOrder: oneOf('dmy', 'mdy', 'ymd'),
  inferRows: [(value) => value === null || meets(wholeFrom(1), value), 'a count of rows, or null'],
  sheet: [
    (value) => meets(TEXT, value) || meets(wholeFrom(1), value),
    'a name, or a number from 1',
  ],
  fillMerged: FLAG,
};

function checkFile(
  check: Checker,
  { path, options }: SourceSpec & { kind: 'file' },
): string | undefined {
  check.options(options, FILE_RULES);
  const template = check.path(path);
  const format = formatOf(template ?? '', options.format);
  const applicable = format && READ_OPTIONS[format];
  if (applicable) {
    check.formatOptions(options, FILE_RULES, ['format', ...applicable], format);
  } else if (template !== undefined) {
    check.refuse(
      `reads ${template}, whose format is not one that can be read.`,
      `Set "format" to ${expectedBy(FILE_RULES.format)}.`,
    );
  }
  return template;
}

/** Checks a source, and returns the location of its table or the path of its file. */
export function checkSource(check: Checker, source: unknown): string | undefined {
  if (!(source instanceof Source)) {
    check.refuse(
      'is not a source.',
      'Use fromTable, fromFile or fromTemp, with only their own methods. Other methods belong in execute.',
    );
    return undefined;
  }
  const { spec } = source;
  const { models } = check.parts;
  if (spec.kind === 'table') {
    check.options(spec.options, {
      version: wholeFrom(0),
      at: [(value) => value instanceof Date && !Number.isNaN(value.getTime()), 'a Date'],
    });
    if (spec.options.version !== undefined && spec.options.at !== undefined) {
      check.refuse('has both "version" and "at".', 'Give one.');
    }
  }
  if (spec.columns?.length === 0) {
    check.refuse('reads no columns.', 'Name at least one in columns().');
  }
  for (const condition of spec.conditions) check.condition(condition);
  check.schema(spec);
  for (const [, shape] of spec.json) check.attempt(() => typeOfJson(shape, models));
  if (spec.kind === 'file') return checkFile(check, spec);
  return spec.kind === 'table' ? check.table(spec.name) : undefined;
}
