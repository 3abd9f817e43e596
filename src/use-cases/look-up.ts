import { NotFoundError } from '../core/index.js';
import { allOf } from '../crud/index.js';
import type { Id, ReadOptions, Repository } from '../data/index.js';
import type { Invocation, Values } from './invocation.js';
import type { LookupArgument } from './signature.js';

/** The resource's path and row scope narrow the search, so that it finds no row of another owner. */
function find(
  { kind, model, field, from, isById, columns, options }: LookupArgument,
  rows: Repository<Values>,
  value: unknown,
  { within = {}, scope }: Invocation,
): Promise<unknown> {
  const parents = Object.entries(within).filter(([name]) => columns.has(name));
  const isScoped = scope?.model === model && from === 'params' && scope.params.includes(options.by);
  const where = allOf(
    { ...Object.fromEntries(parents), [field]: { eq: value } },
    isScoped ? scope.where : {},
  );
  if (kind === 'exists') return rows.exists(where);
  const readOptions = { include: options.include, lock: options.lock } as ReadOptions<Values>;
  if (isById && parents.length === 0 && !isScoped) return rows.find(value as Id, readOptions);
  return rows.findBy(where, readOptions);
}

/** Returns the argument for a `@Load` or an `@Exists`, or throws a 404. */
export async function lookUp(
  arg: LookupArgument,
  rows: Repository<Values>,
  call: Invocation,
): Promise<unknown> {
  const { kind, model, field, from, options } = arg;
  const source = from === 'params' ? call.params : (call.input as Values | undefined);
  const value = source?.[options.by];
  const absent = kind === 'load' ? null : false;
  if (value === undefined || value === null) return absent;
  const found = await find(arg, rows, value, call);
  if (!found && !options.optional) {
    throw new NotFoundError(`There is no ${model.name} with that ${field}.`);
  }
  return found ?? absent;
}
