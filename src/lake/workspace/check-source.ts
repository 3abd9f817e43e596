import { columnsOf, typeOfJson } from '../engine/resolve-schema.js';
import { formatOf, READ_OPTIONS, type FileReadOptions } from '../files/formats.js';
import { isEncoding } from '../files/text-file.js';
import {
  CHARACTER,
  FLAG,
  NAMES,
  oneOf,
  TEXT,
  wholeFrom,
  type Checker,
  type Rule,
} from './checker.js';
import { Source, type SourceSpec } from './sources.js';

const RULES: Record<keyof FileReadOptions, Rule> = {
  format: oneOf('csv', 'json', 'ndjson', 'xlsx', 'parquet', 'avro', 'orc'),
  encoding: [isEncoding, 'a name such as utf-8, windows-1252 or shift_jis'],
  delimiter: CHARACTER,
  quote: [(value) => value === '' || CHARACTER[0](value), "one character, or '' for none"],
  header: FLAG,
  skipRows: wholeFrom(0),
  nullValues: NAMES,
  decimal: oneOf('.', ','),
  currency: FLAG,
  percent: FLAG,
  dateOrder: oneOf('dmy', 'mdy', 'ymd'),
  inferRows: [(value) => value === null || wholeFrom(1)[0](value), 'a count of rows, or null'],
  sheet: [(value) => TEXT[0](value) || wholeFrom(1)[0](value), 'a name, or a number from 1'],
  fillMerged: FLAG,
};

export function refuseForeignOptions(
  check: Checker,
  options: object,
  known: Readonly<Record<string, Rule>>,
  own: readonly string[],
  format: string,
): void {
  for (const [key, value] of Object.entries(options)) {
    if (value !== undefined && key in known && !own.includes(key)) {
      check.refuse(
        `has the option "${key}", which means nothing for ${format}.`,
        'Remove it, or set "format".',
      );
    }
  }
}

function checkFile(
  check: Checker,
  { path, options }: SourceSpec & { kind: 'file' },
): string | undefined {
  check.options(options, RULES);
  const template = check.path(path);
  const format = formatOf(template ?? '', options.format);
  const own = format && READ_OPTIONS[format];
  if (own) {
    refuseForeignOptions(check, options, RULES, ['format', ...own], format);
  } else if (template !== undefined) {
    check.refuse(
      `reads ${template}, whose format is not one that can be read.`,
      `Set "format" to ${RULES.format[1]}.`,
    );
  }
  return template;
}

/** Gives the place of its table or file. */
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
  for (const condition of spec.conditions) {
    if (typeof condition === 'string') {
      check.refuse('has text for a condition.', 'Build it with col(), or with the sql tag.');
    }
    check.operand(condition);
  }
  if ('schema' in spec) check.attempt(() => columnsOf(spec.schema as never, models));
  for (const [, shape] of spec.json) check.attempt(() => typeOfJson(shape, models));
  return spec.kind === 'file'
    ? checkFile(check, spec)
    : spec.kind === 'table'
      ? check.table(spec.name)
      : undefined;
}
