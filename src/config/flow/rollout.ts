import { createHash } from 'node:crypto';
import { isRecord } from '../../core/index.js';

/**
 * Ranks a subject from 0 up to 100. Changing this would move users in and out of every roll-out.
 */
const rankOf = (flag: string, subject: string): number =>
  (createHash('sha256').update(`${flag}:${subject}`).digest().readUInt32BE(0) / 2 ** 32) * 100;

/**
 * Decides a flag for a subject. `setting` is true, false, a percentage, or
 * `{ percent, allow, deny }`.
 */
export function isRolledOut(
  flag: string,
  setting: unknown,
  subject: string | number | undefined,
): boolean {
  if (typeof setting === 'boolean' || setting === undefined || setting === null) {
    return setting === true;
  }
  const rollout: Record<string, unknown> = isRecord(setting) ? setting : { percent: setting };
  const { percent = 0, allow, deny } = rollout;
  const isMisspelt = Object.keys(rollout).some(
    (key) => !['percent', 'allow', 'deny'].includes(key),
  );
  if (isMisspelt || typeof percent !== 'number' || !(percent >= 0 && percent <= 100)) {
    throw new RangeError(
      `The flag "${flag}" must be true, false, a percentage from 0 to 100, or { percent, allow, deny }.`,
    );
  }
  if (subject === undefined) return percent === 100;
  const isIn = (list: unknown): boolean =>
    Array.isArray(list) && list.some((entry) => String(entry) === String(subject));
  return !isIn(deny) && (isIn(allow) || rankOf(flag, String(subject)) < percent);
}
