import { isDate } from 'node:util/types';

/**
 * On every database, instants go to and from SQL as UTC text such as `2026-03-01 09:30:00.000`. No
 * time zone of a driver or session touches it, and a cursor can keep digits that a Date would lose.
 */
export const instantText = {
  encode: (value: Date): string => value.toISOString().slice(0, -1).replace('T', ' '),
  decode: (stored: string | Date): Date =>
    isDate(stored) ? stored : new Date(stored.replace(' ', 'T').replace(/Z?$/, 'Z')),
};

/**
 * Returns the first and the last stored instant that read back as this one. SQL that Tenon did not
 * write stores microseconds, which a `Date` cannot show, and SQLite's CURRENT_TIMESTAMP stores no
 * fraction at all.
 */
export const millisecondBounds = (stored: string): [first: string, last: string] => [
  stored.replace(/\.000$/, ''),
  `${stored}999`,
];
