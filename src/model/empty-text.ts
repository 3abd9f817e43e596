import { keywordsOf } from './constraint-keywords.js';
import type { FieldSpec } from './field-spec.js';
import { urlRule } from './field.js';
import type { Constraint } from './validator-metadata.js';

function demandsText(constraint: Constraint): boolean {
  const { format, minLength = 0 } = keywordsOf(constraint);
  return format !== undefined || Number(minLength) > 0;
}

/** Whether a string field's own format or length rules out empty text. */
export function refusesEmptyText(
  { options }: FieldSpec,
  constraints: readonly Constraint[] = [],
): boolean {
  const { minLength = 0, pattern, password = false, rules = [] } = options;
  return (
    minLength > 0 ||
    password !== false ||
    rules.includes(urlRule) ||
    (pattern !== undefined && ''.search(pattern) < 0) ||
    constraints.some(demandsText)
  );
}
