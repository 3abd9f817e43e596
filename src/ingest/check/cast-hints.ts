// A value that cannot be cast gets a hint if its text suggests an option that would let it be read.
import {
  amountPattern,
  DATES,
  isNumeric,
  matches,
  numberPattern,
  PERCENTAGE,
  trimmed,
  type Spelling,
} from '../../lake/index.js';
import type { ContractColumn, Entity } from '../contract/entity.js';
import { columnFields, reasonText } from './reasons.js';

/** The hint for the values that match a regular expression. */
interface CastHint {
  readonly pattern: string;
  readonly hint: string;
}

const NO_TIME_HINT =
  'it has no time of day, so declare the column as date or set source.options.date_as_midnight';
const CURRENCY_HINT =
  'to read amounts such as $1,234.50, (33.52) and 12.50-, set source.options.currency to true';
const PERCENT_HINT = 'to read 15% as 0.15, set source.options.percent to true';

/** Whether the hint may go away when the spelling is inferred from more rows. */
export const isAboutSpelling = (hint: string | undefined): boolean =>
  hint !== undefined && ![NO_TIME_HINT, CURRENCY_HINT, PERCENT_HINT].includes(hint);

/**
 * Whether a column's values must have a time of day. In a sheet or a typed file a date means
 * midnight, but in text the time may have been lost.
 */
export const needsTime = ({ type }: ContractColumn, { source, declared }: Entity): boolean =>
  type.kind === 'datetime' &&
  /csv|tsv|fixed|json|xml/.test(source.format) &&
  !declared.source.options?.date_as_midnight;

function timeHint(column: ContractColumn, entity: Entity): CastHint | undefined {
  if (!needsTime(column, entity)) return undefined;
  return { pattern: Object.values(DATES).join('|'), hint: NO_TIME_HINT };
}

function precisionHint(
  { type }: ContractColumn,
  { decimal, unclearSigns }: Spelling,
): CastHint | undefined {
  if (type.kind !== 'decimal' || unclearSigns?.includes(decimal)) return undefined;
  return {
    pattern: `[-+]?\\d+[${decimal}]\\d{${type.scale + 1},}`,
    hint: `it has more than ${type.scale} digits after its decimal sign`,
  };
}

/** Returns the hint for values that another decimal sign or date order might make readable. */
function spellingHint(
  { type }: ContractColumn,
  { decimal }: Spelling,
  { source: { options } }: Entity,
): CastHint | undefined {
  if (isNumeric(type) && !options.decimal) {
    return {
      pattern:
        decimal === '.' ? `[-+−]?[\\d.]*\\d,\\d+|[-+−]?\\d{1,3}(\\.\\d{3})+` : numberPattern('.'),
      hint: "if its decimal sign is not the one that the other values have, set source.options.decimal to '.' or ','",
    };
  }
  if (type.kind.startsWith('date') && !options.dateOrder) {
    return {
      pattern: `(${DATES.yearLast})(\\D.*)?`,
      hint: 'either there is no such day, or source.options.date_order must say which part comes first',
    };
  }
  return undefined;
}

function amountHints({ type }: ContractColumn, { source: { options } }: Entity): CastHint[] {
  if (!isNumeric(type)) return [];
  const hints: CastHint[] = [];
  if (!options.currency) hints.push({ pattern: amountPattern(), hint: CURRENCY_HINT });
  if (!options.percent) hints.push({ pattern: PERCENTAGE, hint: PERCENT_HINT });
  return hints;
}

/** Returns the SQL for the reason why a cell cannot be cast, with the first hint that fits it. */
export function castReason(column: ContractColumn, spelling: Spelling, entity: Entity): string {
  const reason = {
    rule: 'cast_error',
    ...columnFields(column),
    message: 'invalid value for target type',
  } as const;
  const hints = [
    timeHint(column, entity),
    precisionHint(column, spelling),
    spellingHint(column, spelling, entity),
    ...amountHints(column, entity),
  ].filter((hint) => hint !== undefined);
  if (hints.length === 0) return reasonText(reason);
  const cell = trimmed(`r${column.index}`);
  const cases = hints.map(
    ({ pattern, hint }) => `WHEN ${matches(cell, pattern)} THEN ${reasonText({ ...reason, hint })}`,
  );
  return `CASE ${cases.join(' ')} ELSE ${reasonText(reason)} END`;
}
