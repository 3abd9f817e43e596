// eslint-disable-next-line no-control-regex -- these are the characters that JSON escapes
const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/;
const DAY = 86_400_000;
/** The first instant of the year 10000, which is written with a sign. */
const TOO_LATE = 253_402_300_800_000;
const PAIRS = Array.from({ length: 100 }, (_, number) => String(number).padStart(2, '0'));

const pair = (number: number): string => PAIRS[number | 0] ?? '';

/** Calling `JSON.stringify` costs more than looking at a short string does. */
export const stringJson = (text: string): string =>
  NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;

/** What `JSON.stringify` gives, which formats through `snprintf` and takes several times as long. */
export function instantJson(date: Date): string {
  const time = date.getTime();
  if (!(time >= 0 && time < TOO_LATE)) return JSON.stringify(date);
  // Years are counted from March, which puts a leap day last. 400 of them have 146,097 days.
  const days = ((time / DAY) | 0) + 719_468;
  const inEra = days % 146_097;
  const years = Math.floor(
    (inEra - Math.floor(inEra / 1460) + Math.floor(inEra / 36_524) - Math.floor(inEra / 146_096)) /
      365,
  );
  const inYear = inEra - (365 * years + Math.floor(years / 4) - Math.floor(years / 100));
  const months = Math.floor((5 * inYear + 2) / 153);
  const year = Math.floor(days / 146_097) * 400 + years + (months < 10 ? 0 : 1);
  const day = inYear - Math.floor((153 * months + 2) / 5) + 1;
  // Small integers, since the remainder of a double is slow.
  const inDay = (time - (days - 719_468) * DAY) | 0;
  const clock = `${pair(inDay / 3_600_000)}:${pair((inDay % 3_600_000) / 60_000)}:${pair((inDay % 60_000) / 1000)}`;
  return `"${year}-${pair(((months + 2) % 12) + 1)}-${pair(day)}T${clock}.${pair((inDay % 1000) / 10)}${inDay % 10}Z"`;
}
