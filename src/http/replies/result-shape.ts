import type { FieldSpec, Models, Writer } from '../../model/index.js';
import { writePage } from '../declare/pagination.js';
import { JsonText, wrapperJson } from './json-text.js';
import type { ResultShape } from './write-result.js';

/**
 * Builds the two ways to write a route's result. `data` filters it to plain data. `text` serialises
 * a declared model or list straight to JSON, which is quicker.
 */
export function resultShapes(
  returns: FieldSpec | undefined,
  isPaged: boolean,
  type: string | undefined,
  { writers }: Models,
): { readonly data: ResultShape; readonly text: ResultShape } {
  const write = returns ? writers.value(returns) : writers.any;
  const data: ResultShape = {
    whole: isPaged
      ? (result, exchange) => writePage(write, result, exchange.paging)
      : (result) => write(result, 0),
    item: returns?.kind === 'array' ? writers.value(returns.item) : write,
    any: writers.any,
    type,
  };
  if (returns?.kind !== 'object' && returns?.kind !== 'array') return { data, text: data };
  const serialise = writers.serialiser(returns);
  const asText: Writer = (value, depth) =>
    value === undefined ? value : new JsonText(serialise(value, depth) ?? 'null');
  const whole: ResultShape['whole'] = isPaged
    ? (result, exchange) =>
        new JsonText(wrapperJson(writePage(asText, result, exchange.paging) as object))
    : (result) => asText(result, 0);
  return { data, text: { ...data, whole } };
}
