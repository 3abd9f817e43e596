import { isRecord } from '../core/index.js';
import type { Discriminator, SpecOf } from './field-spec.js';
import { plural } from './text-readers.js';
import type { Reader } from './validation-run.js';

export function arrayReader(
  { options, asSet }: Pick<SpecOf<'array'>, 'options' | 'asSet'>,
  readItem: Reader,
): Reader {
  const { minItems = 0, maxItems = Infinity, uniqueItems } = options;
  return (value, run) => {
    if (!Array.isArray(value)) return run.fail('type', 'must be an array');
    if (value.length > maxItems) {
      return run.fail('maxItems', `must have at most ${plural(maxItems, 'item')}`);
    }
    if (value.length < minItems) {
      run.fail('minItems', `must have at least ${plural(minItems, 'item')}`);
    }
    const items: unknown[] = [];
    const before = run.failures;
    for (let index = 0; index < value.length && !run.isFull; index++) {
      const mark = run.size;
      items.push(readItem(value[index], run));
      if (run.size !== mark) run.nest(mark, index);
    }
    if (uniqueItems && run.failures === before) {
      const distinct = new Set(items.map((item) => JSON.stringify(item)));
      if (distinct.size < items.length) run.fail('uniqueItems', 'must not have duplicates');
    }
    return asSet ? new Set(items) : items;
  };
}

export function mapReader(readItem: Reader): Reader {
  return (value, run) => {
    if (!isRecord(value)) return run.fail('type', 'must be an object');
    const entries = new Map<string, unknown>();
    for (const key of Object.keys(value)) {
      if (run.isFull) break;
      const mark = run.size;
      entries.set(key, readItem(value[key], run));
      run.nest(mark, key);
    }
    return entries;
  };
}

export function unionReader(
  { key, keep }: Discriminator,
  readers: ReadonlyMap<unknown, Reader>,
): Reader {
  const message = `must be one of: ${[...readers.keys()].join(', ')}`;
  return (value, run) => {
    if (!isRecord(value)) return run.fail('type', 'must be an object');
    const { [key]: tag, ...rest } = value;
    const read = readers.get(tag);
    if (!read) {
      run.add({ code: 'enum', message, path: [key] });
      return undefined;
    }
    const member = read(keep ? value : rest, run);
    if (keep && isRecord(member)) Reflect.set(member, key, tag);
    return member;
  };
}
