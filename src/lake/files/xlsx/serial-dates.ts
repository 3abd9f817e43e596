// A sheet keeps a date as a count of days, with the time of day as its fraction (ECMA-376 part 1, 18.17.4).

const DAY_MS = 86_400_000;
const HOUR_MS = 3_600_000;
const EPOCH_1900_MS = Date.UTC(1899, 11, 30);
const EPOCH_1904_MS = Date.UTC(1904, 0, 1);
const FIRST_MS = Date.parse('0001-01-01T00:00:00Z');
const END_MS = Date.UTC(10_000, 0, 1);
/** Excel counts 29 February 1900, which never was. The days before it are one off. */
const FALSE_LEAP_DAY = 60;

export const DAYS_FROM_1900_TO_1904 = (EPOCH_1904_MS - EPOCH_1900_MS) / DAY_MS;

export type TemporalKind = 'date' | 'time' | 'duration';

const ISO_MOMENT = /^(\d{4}-\d\d-\d\d)?T?(\d\d:\d\d)?(?::(\d\d(?:\.\d+)?))?(Z|[-+]\d\d:\d\d)?$/;
const ISO_DURATION = /^(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?$/;

/** Formats a length of time as in `09:30:00`, `1692:00:00` or `-00:00:01.500`. */
function hoursText(milliseconds: number): string {
  const length = Math.abs(milliseconds);
  const hours = String(Math.floor(length / HOUR_MS)).padStart(2, '0');
  const rest = new Date(length % HOUR_MS).toISOString().slice(13, 23).replace('.000', '');
  return `${milliseconds < 0 ? '-' : ''}${hours}${rest}`;
}

/**
 * Formats an instant as in `2024-03-15` or `2024-03-15 10:25:59.123`. Returns undefined outside the
 * years 1 to 9999.
 */
function momentText(instant: number): string | undefined {
  if (!(instant >= FIRST_MS && instant < END_MS)) return undefined;
  const iso = new Date(instant).toISOString();
  const date = iso.slice(0, 10);
  if (instant % DAY_MS === 0) return date;
  return `${date} ${iso.slice(11, instant % 1000 === 0 ? 19 : 23)}`;
}

/**
 * Returns the text of a number that has a date, time or duration format. A spreadsheet keeps
 * milliseconds, and no more.
 */
export function serialText(
  serial: number,
  kind: TemporalKind,
  is1904: boolean,
): string | undefined {
  const milliseconds = Math.round(serial * DAY_MS);
  if (!Number.isSafeInteger(milliseconds)) return undefined;
  const day = Math.floor(milliseconds / DAY_MS);
  // A time format also serves for a sum of hours, and for a full date of which only the time is shown.
  if (kind === 'duration' || (kind === 'time' && day <= FALSE_LEAP_DAY)) {
    return hoursText(milliseconds);
  }
  if (is1904) return momentText(EPOCH_1904_MS + milliseconds);
  // Day 0 is no date. It is what a time of day has when it is given a date format.
  if (day === 0) return hoursText(milliseconds);
  if (day < 0 || day > FALSE_LEAP_DAY) return momentText(EPOCH_1900_MS + milliseconds);
  if (day < FALSE_LEAP_DAY) return momentText(EPOCH_1900_MS + milliseconds + DAY_MS);
  return momentText(EPOCH_1900_MS + milliseconds)?.replace('-02-28', '-02-29');
}

function isoDurationText(iso: string): string | undefined {
  const match = ISO_DURATION.exec(iso);
  if (!match) return undefined;
  const [, sign, days = 0, hours = 0, minutes = 0, seconds = 0] = match;
  const total = ((Number(days) * 24 + Number(hours)) * 60 + Number(minutes)) * 60 + Number(seconds);
  return serialText((sign ? -total : total) / 86_400, 'duration', false);
}

/**
 * Returns the text of a cell that stores ISO 8601, as in strict OOXML, in the form of `serialText`.
 * Returns undefined if it is not valid.
 */
export function isoText(iso: string, kind: TemporalKind, is1904: boolean): string | undefined {
  const match = ISO_MOMENT.exec(iso);
  if (!match) return isoDurationText(iso);
  const [, date, clock = '00:00', seconds = '0', offset = 'Z'] = match;
  const day = date ?? '1970-01-01';
  // JavaScript would move 30 February into March.
  if (momentText(Date.parse(day)) !== day) return undefined;
  const instant = Date.parse(`${day}T${clock}${offset}`) + Math.round(Number(seconds) * 1000);
  if (date === undefined) return serialText(instant / DAY_MS, 'duration', false);
  if (kind === 'date') return momentText(instant);
  const serial = (instant - (is1904 ? EPOCH_1904_MS : EPOCH_1900_MS)) / DAY_MS;
  return serial < 0 ? momentText(instant) : serialText(serial, kind, is1904);
}
