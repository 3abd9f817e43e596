// Why a row fails is text: a JSON object for each reason, a line each. A row that passes has null.
import { textLiteral } from '../../lake/index.js';
import type { ContractColumn, Entity } from '../contract/entity.js';

export const RULES = ['not_null', 'cast_error', 'unique', 'schema_error', 'constraint'] as const;
export type Rule = (typeof RULES)[number];

export interface Reason {
  readonly rule: Rule;
  readonly column: string;
  readonly source?: string | undefined;
  readonly message: string;
  /** For a value that may only be spelt another way: the option that would settle it. */
  readonly hint?: string;
  /** Of a model's check. */
  readonly code?: string;
}

export const about = ({
  label,
  hasSource,
  selector,
}: ContractColumn): Pick<Reason, 'column' | 'source'> => ({
  column: label,
  source: hasSource ? selector : undefined,
});

export const reasonText = (reason: Reason): string => textLiteral(JSON.stringify(reason));

/** Of several checks, each a condition and its reason. */
export function reasonsOf(checks: readonly (readonly [fails: string, reason: string])[]): string {
  if (checks.length === 0) return 'CAST(NULL AS VARCHAR)';
  return `CASE WHEN ${checks.map(([fails]) => `(${fails})`).join(' OR ')} THEN concat_ws(chr(10), ${checks.map(([fails, reason]) => `CASE WHEN ${fails} THEN ${reason} END`).join(', ')}) END`;
}

export const listOf = (reasons: string): string => `string_split(${reasons}, chr(10))`;

/** A list of reasons as the JSON that `report.formatter` asks for: the list itself, or one string. */
export function formatted(list: string, { columns }: Entity, formatter = 'json'): string {
  if (formatter === 'json') return `'[' || array_to_string(${list}, ',') || ']'`;
  const part = (key: keyof Reason): string => `(reason ->> '${key}')`;
  const quoted = (key: keyof Reason): string =>
    `CASE WHEN regexp_matches(${part(key)}, '[",\\n]') THEN '"' || replace(${part(key)}, '"', '""') || '"' ELSE coalesce(${part(key)}, '') END`;
  const sources = columns.some(({ hasSource }) => hasSource) ? (['source'] as const) : [];
  const [line, between] =
    formatter === 'csv'
      ? [
          `concat_ws(',', ${(['rule', 'column', ...sources, 'message'] as const).map(quoted).join(', ')})`,
          'chr(10)',
        ]
      : [
          `concat(${part('rule')}, ':', ${part('column')}, ' source=' || ${part('source')}, ' ', ${part('message')})`,
          "'; '",
        ];
  return `CAST(to_json(array_to_string(list_transform(${list}, lambda reason: ${line}), ${between})) AS VARCHAR)`;
}
