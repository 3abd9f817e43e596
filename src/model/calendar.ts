const DATE = /^(\d{4})-(\d{2})-(\d{2})$/;
const TIME = /^([01]\d|2[0-3]):[0-5]\d(:[0-5]\d)?$/;
const INSTANT =
  /^(\d{4}-\d{2}-\d{2})[T ]((?:[01]\d|2[0-3]):[0-5]\d(?::[0-5]\d(?:\.\d{1,9})?)?)(Z|[+-]\d{2}:\d{2})$/i;

// Instants are limited to the years that both ISO 8601's four digits and all the databases allow.
const EARLIEST_MS = Date.parse('0001-01-01T00:00:00.000Z');
const LATEST_MS = Date.parse('9999-12-31T23:59:59.999Z');

const THIRTY_DAY_MONTHS = [4, 6, 9, 11];

function daysInMonth(year: number, month: number): number {
  if (month !== 2) return THIRTY_DAY_MONTHS.includes(month) ? 30 : 31;
  const isLeapYear = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  return isLeapYear ? 29 : 28;
}

export function isCalendarDate(text: string): boolean {
  const [, year = 0, month = 0, day = 0] = DATE.exec(text)?.map(Number) ?? [];
  return year >= 1 && month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month);
}

/** Reads `HH:MM` or `HH:MM:SS`, and returns it as `HH:MM:SS`. */
export function parseTime(text: string): string | undefined {
  return TIME.test(text) ? text.padEnd(8, ':00') : undefined;
}

export function isStorableInstant(date: Date): boolean {
  const time = date.getTime();
  return time >= EARLIEST_MS && time <= LATEST_MS;
}

/**
 * Reads a date and time with an offset. Without one, the instant would depend on the server's time
 * zone.
 */
export function parseInstant(text: string): Date | undefined {
  const [, day = '', time = '', offset = ''] = INSTANT.exec(text) ?? [];
  // Date itself rolls 30 February over into March.
  if (!isCalendarDate(day)) return undefined;
  const date = new Date(`${day}T${time}${offset.toUpperCase()}`);
  return isStorableInstant(date) ? date : undefined;
}
