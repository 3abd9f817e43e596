// A row's reasons for failing are text, with one JSON object on each line. A row that passes has
// null.
import { textLiteral } from '../../lake/index.js';
import type { ContractColumn, Entity } from '../contract/entity.js';

export const RULES = ['not_null', 'cast_error', 'unique', 'schema_error', 'constraint'] as const;
export type Rule = (typeof RULES)[number];

export interface Reason {
  readonly rule: Rule;
  readonly column: string;
  readonly source?: string | undefined;
  readonly message: string;
  /** The option that would help, if the value may just be spelt in another way. */
  readonly hint?: string;
  /** The error code, if a model's check has failed. */
  readonly code?: string;
}

export const columnFields = ({
  label,
  hasSource,
  selector,
}: ContractColumn): Pick<Reason, 'column' | 'source'> => ({
  column: label,
  source: hasSource ? selector : undefined,
});

export const reasonText = (reason: Reason): string => textLiteral(JSON.stringify(reason));

/** A row check as SQL: the condition under which a row fails, and the reason that it then gets. */
export interface Check {
  readonly fails: string;
  readonly reason: string;
}

/** Returns the SQL for the reasons of all the checks that a row fails, which is null if it passes. */
export function reasonsOf(checks: readonly Check[]): string {
  if (checks.length === 0) return 'CAST(NULL AS VARCHAR)';
  const failsAny = checks.map(({ fails }) => `(${fails})`).join(' OR ');
  const reasons = checks.map(({ fails, reason }) => `CASE WHEN ${fails} THEN ${reason} END`);
  return `CASE WHEN ${failsAny} THEN concat_ws(chr(10), ${reasons.join(', ')}) END`;
}

export const listOf = (reasons: string): string => `string_split(${reasons}, chr(10))`;

const reasonField = (key: keyof Reason): string => `(reason ->> '${key}')`;

function csvField(key: keyof Reason): string {
  const field = reasonField(key);
  return `CASE WHEN regexp_matches(${field}, '[",\\n]') THEN '"' || replace(${field}, '"', '""') || '"' ELSE coalesce(${field}, '') END`;
}

function csvLine({ columns }: Entity): string {
  const keys: (keyof Reason)[] = columns.some(({ hasSource }) => hasSource)
    ? ['rule', 'column', 'source', 'message']
    : ['rule', 'column', 'message'];
  return `concat_ws(',', ${keys.map(csvField).join(', ')})`;
}

const TEXT_LINE = `concat(${reasonField('rule')}, ':', ${reasonField('column')}, ' source=' || ${reasonField('source')}, ' ', ${reasonField('message')})`;

/** Formats a list of reasons as `report.formatter` asks: as a JSON list, or as one JSON string. */
export function formatReasons(list: string, entity: Entity, formatter = 'json'): string {
  if (formatter === 'json') return `'[' || array_to_string(${list}, ',') || ']'`;
  const line = formatter === 'csv' ? csvLine(entity) : TEXT_LINE;
  const separator = formatter === 'csv' ? 'chr(10)' : "'; '";
  return `CAST(to_json(array_to_string(list_transform(${list}, lambda reason: ${line}), ${separator})) AS VARCHAR)`;
}
