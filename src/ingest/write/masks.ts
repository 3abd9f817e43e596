import { cast, textLiteral, Types } from '../../lake/index.js';
import type { ContractColumn } from '../contract/entity.js';

/**
 * Applies a `mask_pattern`. In a short value `{lastN}` takes precedence over `{firstN}`, so that no
 * character is shown twice.
 */
function patterned(value: string, pattern: string): string {
  const last = Number(/\{last(\d+)\}/.exec(pattern)?.[1] ?? 0);
  const pieces = pattern.split(/(\{(?:first|last)\d{1,4}\})/).map((piece) => {
    const [, end, count] = /^\{(first|last)(\d+)\}$/.exec(piece) ?? [];
    if (end === undefined) return textLiteral(piece);
    return end === 'last'
      ? `right(${value}, ${String(count)})`
      : `left(${value}, greatest(0, least(${String(count)}, length(${value}) - ${last})))`;
  });
  return `concat(${pieces.join(', ')})`;
}

/**
 * Returns the SQL for a column's value as `pii` lets it be stored. With `isText`, `value` is the
 * raw cell.
 */
export function masked(value: string, { mask, type }: ContractColumn, isText = false): string {
  switch (mask?.strategy) {
    case 'hash':
      return `sha256(${value})`;
    case 'redact':
      return `CASE WHEN ${value} IS NOT NULL THEN ${textLiteral(mask.redact_value ?? '[REDACTED]')} END`;
    case 'mask':
      return `CASE WHEN ${value} IS NOT NULL THEN ${patterned(value, mask.mask_pattern ?? '')} END`;
    case undefined:
      return value;
    default:
      return cast('NULL', isText ? Types.string : type);
  }
}
