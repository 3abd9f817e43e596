// The ways in which files write numbers and dates, as regular expressions that RE2 and Java read alike.

/** How one column spells its numbers and dates. Without an order, only dates that begin with the year or name the month are read. */
export interface Spelling {
  readonly decimal: '.' | ',';
  readonly dateOrder?: 'dmy' | 'mdy' | 'ymd' | undefined;
  /**
   * Text that matches `CODE` is not read. This is set for a column that was only inferred to have
   * numbers.
   */
  readonly refusesCodes?: boolean;
  /** Nothing has shown whether these signs part thousands or decimals, so `1,250` is not read. */
  readonly unclearSigns?: string | undefined;
  /** A day number is read only for a year from 1954 to 2064, since others are more likely mistakes. */
  readonly doubtsDayNumbers?: boolean;
}

/**
 * Matches text that a number cannot keep whole: postcodes, phone numbers, long ids and long
 * amounts.
 */
export const CODE = '(-?0\\d|\\+).*|-?\\d{19,}|-?\\d{16,}[.,]\\d+|[^.,]* [^.,]*';

const OCTET = '(25[0-5]|2[0-4]\\d|1?\\d?\\d)';

/** An IP address can look like a number with points between its thousands. */
export const IP_ADDRESS = `${OCTET}(\\.${OCTET}){3}`;

/** Matches a long id as a spreadsheet saves it, without its last digits. */
export const ROUNDED = '.*e\\+?(1[1-9]|[2-9]\\d)';

export const SPACES = " '’\u00a0\u202f";

/**
 * Matches a number. Its digits may be grouped by the other sign, also as in India, or by spaces.
 */
export function numberPattern(decimal: '.' | ','): string {
  const point = decimal === '.' ? '\\.' : ',';
  const group = decimal === '.' ? ',' : '\\.';
  const whole = `[1-9]\\d{0,2}(${group}\\d{3})+|[1-9]\\d?(,\\d{2})+,\\d{3}|\\d{1,3}([${SPACES}]\\d{3})+|\\d+`;
  return `[-+−]?((${whole})(${point}\\d*)?|${point}\\d+)([eE][-+]?\\d+)?`;
}

const MONTH = '(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}';

export const DATES = {
  yearFirst: '\\d{4}[-/.]\\d{1,2}[-/.]\\d{1,2}',
  yearLast: '\\d{1,2}(/\\d{1,2}/\\d{2}|[-/.]\\d{1,2}[-/.]\\d{4})',
  named: `\\d{1,2}[-. ]+${MONTH}[-., ]+(\\d{2}){1,2}|${MONTH}\\.? \\d{1,2},? \\d{4}`,
};

export const CLOCK = '\\d{1,2}:\\d{2}(?::\\d{2}(?:[.,]\\d+)?)?(?: ?[ap]m)?';

export const TIME_OF_DAY = `[t, ]+(${CLOCK})(?: ?(?:z|utc|([-+])(\\d{2}):?(\\d{2})?))?`;
