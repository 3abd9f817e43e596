// eslint-disable-next-line no-control-regex -- these are the characters that JSON escapes
const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/;
const SECOND_MS = 1000;
const MINUTE_MS = 60_000;
const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;
/** From the year 10000 on, a year is written with a sign. */
const YEAR_10000_MS = 253_402_300_800_000;
/** The Gregorian calendar repeats after an era of 400 years. */
const DAYS_PER_ERA = 146_097;
/** The days from 1 March of the year 0 to 1 January 1970. */
const DAYS_BEFORE_EPOCH = 719_468;
const TWO_DIGITS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));

/** Writes the whole part of a number below 100 with two digits. */
const twoDigits = (number: number): string => TWO_DIGITS[number | 0] ?? '';

/** Writes a string as JSON. Scanning a short string costs less than calling `JSON.stringify`. */
export const stringJson = (text: string): string =>
  NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;

/** Writes a count of days since 1970 as `YYYY-MM-DD`. */
function dateText(daysSinceEpoch: number): string {
  // Years and months are counted from March, which puts a leap day last.
  const days = daysSinceEpoch + DAYS_BEFORE_EPOCH;
  const era = Math.floor(days / DAYS_PER_ERA);
  const dayOfEra = days % DAYS_PER_ERA;
  const leapDays =
    Math.floor(dayOfEra / 1460) - Math.floor(dayOfEra / 36_524) + Math.floor(dayOfEra / 146_096);
  const yearOfEra = Math.floor((dayOfEra - leapDays) / 365);
  const daysBeforeYear = 365 * yearOfEra + Math.floor(yearOfEra / 4) - Math.floor(yearOfEra / 100);
  const dayOfYear = dayOfEra - daysBeforeYear;
  // From March on, every five months have 153 days.
  const monthsSinceMarch = Math.floor((5 * dayOfYear + 2) / 153);
  const day = dayOfYear - Math.floor((153 * monthsSinceMarch + 2) / 5) + 1;
  const month = ((monthsSinceMarch + 2) % 12) + 1;
  const year = era * 400 + yearOfEra + (month <= 2 ? 1 : 0);
  return `${year}-${twoDigits(month)}-${twoDigits(day)}`;
}

/** Writes the milliseconds since midnight as `HH:MM:SS.mmm`. */
function timeText(msOfDay: number): string {
  const hours = twoDigits(msOfDay / HOUR_MS);
  const minutes = twoDigits((msOfDay % HOUR_MS) / MINUTE_MS);
  const seconds = twoDigits((msOfDay % MINUTE_MS) / SECOND_MS);
  const hundredths = twoDigits((msOfDay % SECOND_MS) / 10);
  return `${hours}:${minutes}:${seconds}.${hundredths}${msOfDay % 10}`;
}

/**
 * Writes a date as `JSON.stringify` does. That formats through `snprintf`, and takes several times
 * as long.
 */
export function instantJson(date: Date): string {
  const time = date.getTime();
  if (!(time >= 0 && time < YEAR_10000_MS)) return JSON.stringify(date);
  // `| 0` makes both small integers, since the remainder of a double is slow.
  const days = (time / DAY_MS) | 0;
  const msOfDay = (time - days * DAY_MS) | 0;
  return `"${dateText(days)}T${timeText(msOfDay)}Z"`;
}
