import { invalidData } from '../../errors.js';
import type { FileReadOptions } from '../../files/formats.js';
import { isInteger, isNumeric, Types, type ColumnType } from '../column-type.js';
import type { Querier } from './dialect.js';
import type { Spelling } from './spellings.js';
import { profileColumns, type Profile, type TextColumn } from './text-profile.js';

const DEFAULT_SAMPLE_ROWS = 20_000;

/** With `isLenient`, a few values in another spelling do not refuse the file: they are just not read. */
export type TypingOptions = FileReadOptions & { readonly isLenient?: boolean };

export interface Typing {
  readonly type: ColumnType;
  readonly spelling: Spelling;
}

/**
 * An outcome is a string if the values are ambiguous. Its first line says what the column has, and
 * its second the option that settles it.
 */
type Outcome = Typing | string;

function isNumbers(profile: Profile, { declared }: TextColumn): boolean {
  if (declared) return isNumeric(declared);
  const hasFractions = profile.allDot ? profile.hasDot : profile.hasComma;
  if (profile.hasCode || profile.allAddresses || (profile.hasLongInteger && hasFractions)) {
    return false;
  }
  return Boolean(profile.allDot || profile.allComma);
}

const isDates = (profile: Profile, { declared }: TextColumn): boolean =>
  declared ? declared.kind === 'date' || declared.kind === 'datetime' : Boolean(profile.allMoment);

const describeExample = (example: unknown, { name }: TextColumn): string =>
  `has ${JSON.stringify(example)} in the column "${name}"`;

/** Returns the one of two readings that some values need and none forbids. */
function shownBy<T>(found: readonly Profile[], ...readings: [keyof Profile, T][]): T | undefined {
  const shown = readings.filter(([key]) => found.some((profile) => profile[key]));
  return shown.length === 1 ? shown[0]?.[1] : undefined;
}

const decimalIn = (found: readonly Profile[]): Spelling['decimal'] | undefined =>
  shownBy<Spelling['decimal']>(found, ['dotExample', '.'], ['commaExample', ',']);

const orderIn = (found: readonly Profile[]): Spelling['dateOrder'] =>
  shownBy<Spelling['dateOrder']>(found, ['dayFirst', 'dmy'], ['monthFirst', 'mdy']);

/**
 * Returns the decimal sign that the values show. A stray 1,5 must not make thousands of a column of
 * 1.250, so a sign needs as many values for it as it would change.
 */
function evidentSign(profile: Profile, file: readonly Profile[]): Spelling['decimal'] | undefined {
  const sign = decimalIn([profile]) ?? decimalIn(file);
  const evidenceKey = sign === '.' ? 'dots' : 'commas';
  const evidence = file.reduce((sum, column) => sum + (column[evidenceKey] ?? 0), 0);
  const changed = sign === '.' ? profile.unclearCommas : profile.unclearDots;
  return evidence >= (changed ?? 0) ? sign : undefined;
}

/**
 * Returns the decimal sign to assume when no value shows one. Where commas separate the values,
 * they are not decimal signs.
 */
function usualSign(
  { unclearNumber: unclear, hasLastDigits, hasComma }: Profile,
  { declared }: TextColumn,
  { delimiter, currency }: TypingOptions,
): Spelling['decimal'] | undefined {
  // An amount seldom has three decimals, so 1.234 € is as likely to be over a thousand.
  if (currency && unclear?.includes('.')) return undefined;
  if (!unclear || delimiter === ',') return '.';
  if (declared && isInteger(declared)) {
    // 1.250 is whole in one reading only, and 1.000 in both.
    if (!hasLastDigits) return undefined;
    return unclear.includes(',') ? '.' : ',';
  }
  return delimiter !== ';' && !hasComma ? '.' : undefined;
}

function numberTyping(
  profile: Profile,
  column: TextColumn,
  file: readonly Profile[],
  options: TypingOptions,
): Outcome {
  const { unclearNumber: unclear, dotExample, commaExample } = profile;
  const isMixed = !options.decimal && dotExample && commaExample;
  if (isMixed && !options.isLenient) {
    return `${describeExample(dotExample, column)}, and also ${JSON.stringify(commaExample)}.\ndecimal: '.' or ','`;
  }
  const commonerSign = Number(profile.commas) > Number(profile.dots) ? ',' : '.';
  const shown =
    column.decimal ?? options.decimal ?? (isMixed ? commonerSign : evidentSign(profile, file));
  const decimal = shown ?? usualSign(profile, column, options);
  if (!decimal) {
    return `${describeExample(unclear, column)}, which may have a decimal sign or a thousands sign.\ndecimal: '.' or ','`;
  }
  let unclearSigns: string | undefined;
  if (isMixed) {
    unclearSigns = decimal === '.' ? ',' : '.';
  } else if (!shown && !unclear && options.delimiter !== ',') {
    // Rows after the sample may have an ambiguous number, though the sample has none.
    unclearSigns = options.delimiter === ';' ? '.,' : ',';
  }
  const hasFractions = decimal === '.' ? profile.hasDot : profile.hasComma;
  return {
    type: column.declared ?? (hasFractions ? Types.float64 : Types.int64),
    spelling: { decimal, refusesCodes: !column.declared, unclearSigns },
  };
}

function dateTyping(
  profile: Profile,
  column: TextColumn,
  file: readonly Profile[],
  options: TypingOptions,
): Outcome {
  const { unclearDate: unclear, mayBeYearFirst } = profile;
  if (!options.dateOrder && mayBeYearFirst && unclear) {
    return `${describeExample(unclear, column)}, which may have the day or the year first.\ndateOrder: 'dmy' or 'ymd'`;
  }
  const isMixed = Boolean(profile.dayFirst && profile.monthFirst);
  const dateOrder =
    options.dateOrder ?? (isMixed ? undefined : (orderIn([profile]) ?? orderIn(file)));
  if (!dateOrder && unclear && (!options.isLenient || profile.mostlyYearLast)) {
    const problem = isMixed
      ? 'both dates with the day first and dates with the month first'
      : 'nothing in it says whether the day or the month comes first';
    return `${describeExample(unclear, column)}, and ${problem}.\ndateOrder: 'dmy' or 'mdy'`;
  }
  return {
    type: column.declared ?? (profile.allDate ? Types.date : Types.datetime()),
    spelling: { decimal: '.', dateOrder, doubtsDayNumbers: !profile.mostlyDayNumbers },
  };
}

function outcomes(
  found: readonly Profile[],
  columns: readonly TextColumn[],
  options: TypingOptions,
): Outcome[] {
  const profilesWhere = (test: typeof isNumbers): Profile[] =>
    found.filter((profile, index) => test(profile, columns[index] as TextColumn));
  const numbers = profilesWhere(isNumbers);
  const dates = profilesWhere(isDates);
  return columns.map((column, index) => {
    const profile = found[index] ?? {};
    if (isNumbers(profile, column)) return numberTyping(profile, column, numbers, options);
    if (isDates(profile, column)) return dateTyping(profile, column, dates, options);
    return {
      type: column.declared ?? (profile.allBoolean ? Types.boolean : Types.string),
      spelling: { decimal: '.' },
    };
  });
}

/** Finds how each column is spelt, and the type of each that has none declared. The whole file is read only if its top leaves that open. */
export async function typeColumns(
  engine: Querier,
  source: string,
  columns: readonly TextColumn[],
  options: TypingOptions,
  label: string,
): Promise<Typing[]> {
  const { inferRows = DEFAULT_SAMPLE_ROWS } = options;
  const profiled = columns.filter(
    ({ declared }) => !declared || isNumeric(declared) || declared.kind.startsWith('date'),
  );
  const attempt = async (limit: number | null): Promise<Outcome[]> => {
    const found =
      profiled.length > 0 ? await profileColumns(engine, source, profiled, limit, options) : [];
    return outcomes(
      columns.map((column) => found[profiled.indexOf(column)] ?? {}),
      columns,
      options,
    );
  };
  const isAmbiguous = (outcome: Outcome): outcome is string => typeof outcome === 'string';
  let result = await attempt(inferRows);
  if (inferRows !== null && result.some(isAmbiguous)) result = await attempt(null);
  const [message, option] = result.find(isAmbiguous)?.split('\n') ?? [];
  if (message) {
    throw invalidData(
      `${label} ${message}`,
      `Set the option ${String(option)}, or declare the column as a string.`,
    );
  }
  return result as Typing[];
}
