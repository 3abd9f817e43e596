// Reads amounts as accounts and price lists write them: `$1,234.50`, `(33.52)`, `12.50-` and `15%`.
import type { FileReadOptions } from '../../files/formats.js';
import { trimmed, type Dialect } from './dialect.js';
import { SPACES } from './spellings.js';

const GAP = '[ \u00a0\u202f]*';
const MINUS = '[-−–]';
const DIGITS = `(?:[.,]?\\d|\\d[\\d.,${SPACES}]*\\d|[.,]\\d+)`;
const CURRENCY_WORDS = 'kr|Kr|zł|Kč|Ft|lei|S?Fr|Rs|Rp|RM|TL|руб|лв|грн|円|元|원';
/** `12,-` and `12.–` are whole amounts in German, Dutch and Scandinavian prices, and not negative ones. */
const NO_CENTS = '[.,][-–—]{1,2}';

/** Only real ISO 4217 codes count, so that `INV-001` is no amount. */
function currencyPattern(): string {
  const codes = Intl.supportedValuesOf('currency').join('|');
  return `[A-Z]{0,3}[^\\P{Sc}¢￠]|${codes}|(?:${CURRENCY_WORDS})\\.?|^R[ \u00a0]`;
}

/** Matches a number with a currency or an accountant's minus sign, to tell a user of the option `currency`. */
export function amountPattern(): string {
  const currency = `(?:${currencyPattern()})`;
  const currencyFirst = `[-−(]?${GAP}${currency}${GAP}[-−(]?${GAP}${DIGITS}(?:${NO_CENTS}|[-)])?`;
  const currencyLast = `[-−(]?${DIGITS}[-)]?${GAP}${currency}[-)]?`;
  return `${currencyFirst}|${currencyLast}|\\(${GAP}${DIGITS}${GAP}\\)|${DIGITS}${GAP}${MINUS}`;
}

export const PERCENTAGE = `[-+−]?${DIGITS}${GAP}%`;

/** Returns the `WHEN` clauses that turn an amount into a plain number. */
function amountCases(dialect: Dialect, cell: string): string {
  const currency = currencyPattern();
  const bare = dialect.replaceAll(dialect.replaceAll(cell, currency, ''), NO_CENTS, '');
  const digits = dialect.replaceAll(bare, '^[^\\d.,]+|\\D+$', '');
  const isWritten = (pattern: string): string =>
    dialect.fullMatch(bare, `${GAP}(?:${pattern})${GAP}`);
  const negative = `${MINUS}${GAP}${DIGITS}|${DIGITS}${GAP}${MINUS}|\\(${GAP}${DIGITS}${GAP}\\)`;
  // Excel's accounting format shows zero as a currency sign and a dash.
  const zero = `(?:${currency})${GAP}${MINUS}|${MINUS}${GAP}(?:${currency})`;
  return `WHEN ${dialect.fullMatch(cell, zero)} THEN '0'
    WHEN NOT ${dialect.fullMatch(cell, `\\D*${DIGITS}\\D*`)} THEN ${cell}
    WHEN ${isWritten(`\\+?${GAP}${DIGITS}`)} THEN ${digits}
    WHEN ${isWritten(negative)} THEN concat('-', ${digits})`;
}

/**
 * Returns SQL that rewrites the text as a plain number, if it is an amount or a percentage that the
 * options allow. Other text stays as it is.
 */
export function plainAmount(
  dialect: Dialect,
  text: string,
  { currency, percent }: FileReadOptions,
): string {
  if (!currency && !percent) return text;
  const cell = trimmed(dialect, text);
  const hundredths = dialect.replaceAll(cell, `${GAP}%`, 'e-2');
  const percentCase = `WHEN ${dialect.fullMatch(cell, PERCENTAGE)} THEN ${hundredths}`;
  return `CASE WHEN ${dialect.fullMatch(text, '-?[\\d.,]+')} THEN ${text}
    ${percent ? percentCase : ''} ${currency ? amountCases(dialect, cell) : ''} ELSE ${text} END`;
}
