import { isRecord } from '../core/index.js';

/**
 * Applies a JSON Merge Patch (RFC 7396). What the patch does not touch is shared with `target`, not
 * copied.
 */
export function mergePatch(target: unknown, patch: unknown): unknown {
  if (patch === undefined) return target;
  if (!isRecord(patch)) return patch;
  const base = isRecord(target) ? target : {};
  // A reference is named only when the document is finished, so a copy of it would stay empty.
  const isReference = '$ref' in base && !('$ref' in patch);
  const merged = new Map<string, unknown>(Object.entries(isReference ? { allOf: [base] } : base));
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) merged.delete(key);
    else merged.set(key, mergePatch(merged.get(key), value));
  }
  return Object.fromEntries(merged);
}
