import { invalidData } from '../../errors.js';
import type { FileReadOptions } from '../../files/formats.js';
import { isInteger, isNumeric, Types, type ColumnType } from '../column-type.js';
import type { Querier } from './dialect.js';
import type { Spelling } from './spellings.js';
import { profiles, type Profile, type TextColumn } from './text-profile.js';

const DEFAULT_SAMPLE = 20_000;

/** With `isLenient`, a few values in another spelling do not refuse the file: they are just not read. */
export type TypingOptions = FileReadOptions & { readonly isLenient?: boolean };

export interface Typing {
  readonly type: ColumnType;
  readonly spelling: Spelling;
}

/** A string for a column that the values leave open: what it has, and on a second line the option that settles it. */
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

const about = (example: unknown, { name }: TextColumn): string =>
  `has ${JSON.stringify(example)} in the column "${name}"`;

/** The one of two readings that some values need and none forbids. */
function shownBy<T>(found: readonly Profile[], ...readings: [keyof Profile, T][]): T | undefined {
  const shown = readings.filter(([key]) => found.some((profile) => profile[key]));
  return shown.length === 1 ? shown[0]?.[1] : undefined;
}

const decimalIn = (found: readonly Profile[]): Spelling['decimal'] | undefined =>
  shownBy<Spelling['decimal']>(found, ['dotExample', '.'], ['commaExample', ',']);

const orderIn = (found: readonly Profile[]): Spelling['dateOrder'] =>
  shownBy<Spelling['dateOrder']>(found, ['dayFirst', 'dmy'], ['monthFirst', 'mdy']);

/** A stray 1,5 must not make thousands of a column of 1.250, so it takes as many values as it would change. */
function evidentSign(profile: Profile, file: readonly Profile[]): Spelling['decimal'] | undefined {
  const sign = decimalIn([profile]) ?? decimalIn(file);
  const [evidence, changed] =
    sign === '.' ? (['dots', 'unclearCommas'] as const) : (['commas', 'unclearDots'] as const);
  return file.reduce((sum, each) => sum + (each[evidence] ?? 0), 0) >= (profile[changed] ?? 0)
    ? sign
    : undefined;
}

/** Where commas part the values, they are not decimal signs. 1.250 is whole in one reading only, and 1.000 in both. */
function usualSign(
  { unclearNumber: unclear, hasLastDigits, hasComma }: Profile,
  { declared }: TextColumn,
  { delimiter, currency }: TypingOptions,
): Spelling['decimal'] | undefined {
  // An amount seldom has three decimals, so 1.234 € is as likely to be over a thousand.
  if (currency && unclear?.includes('.')) return undefined;
  if (!unclear || delimiter === ',') return '.';
  if (declared && isInteger(declared)) {
    return hasLastDigits ? (unclear.includes(',') ? '.' : ',') : undefined;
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
    return `${about(dotExample, column)}, and also ${JSON.stringify(commaExample)}.\ndecimal: '.' or ','`;
  }
  const leading = Number(profile.commas) > Number(profile.dots) ? ',' : '.';
  const shown =
    column.decimal ?? options.decimal ?? (isMixed ? leading : evidentSign(profile, file));
  const decimal = shown ?? usualSign(profile, column, options);
  if (!decimal) {
    return `${about(unclear, column)}, which may have a decimal sign or a thousands sign.\ndecimal: '.' or ','`;
  }
  // Rows after the sample may have what it would have asked about.
  const isUnseen = !shown && !unclear && options.delimiter !== ',';
  const unseenSigns = options.delimiter === ';' ? '.,' : ',';
  return {
    type:
      column.declared ??
      (profile[decimal === '.' ? 'hasDot' : 'hasComma'] ? Types.float64 : Types.int64),
    spelling: {
      decimal,
      refusesCodes: !column.declared,
      unclearSigns: isMixed ? '.,'.replace(decimal, '') : isUnseen ? unseenSigns : undefined,
    },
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
    return `${about(unclear, column)}, which may have the day or the year first.\ndateOrder: 'dmy' or 'ymd'`;
  }
  const isMixed = Boolean(profile.dayFirst && profile.monthFirst);
  const dateOrder =
    options.dateOrder ?? (isMixed ? undefined : (orderIn([profile]) ?? orderIn(file)));
  if (!dateOrder && unclear && (!options.isLenient || profile.mostlyYearLast)) {
    return `${about(unclear, column)}, and ${isMixed ? 'both dates with the day first and dates with the month first' : 'nothing in it says whether the day or the month comes first'}.\ndateOrder: 'dmy' or 'mdy'`;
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
  const [numbers = [], dates = []] = [isNumbers, isDates].map((test) =>
    found.filter((profile, index) => test(profile, columns[index] as TextColumn)),
  );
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
  const { inferRows = DEFAULT_SAMPLE } = options;
  const asked = columns.filter(
    ({ declared }) => !declared || isNumeric(declared) || declared.kind.startsWith('date'),
  );
  const attempt = async (limit: number | null): Promise<Outcome[]> => {
    const found = asked.length > 0 ? await profiles(engine, source, asked, limit, options) : [];
    return outcomes(
      columns.map((column) => found[asked.indexOf(column)] ?? {}),
      columns,
      options,
    );
  };
  const isOpen = (outcome: Outcome): outcome is string => typeof outcome === 'string';
  let result = await attempt(inferRows);
  if (inferRows !== null && result.some(isOpen)) result = await attempt(null);
  const [message, option] = result.find(isOpen)?.split('\n') ?? [];
  if (message) {
    throw invalidData(
      `${label} ${message}`,
      `Set the option ${String(option)}, or declare the column as a string.`,
    );
  }
  return result as Typing[];
}
