// A model's limits, rules, defaults and transforms are JavaScript, so its rows pass through the reader that requests do.
import { createReadStream, createWriteStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { pipeline } from 'node:stream/promises';
import type { Class, FieldError } from '../../core/index.js';
import { cast, exactPath, MAX_LINE_BYTES, textLiteral, type Connection } from '../../lake/index.js';
import { inputKey, ValidationRun, type Models } from '../../model/index.js';
import type { ContractColumn, Entity } from '../contract/entity.js';
import { about, type Reason } from './reasons.js';

/** A row on its way through JSON. */
interface Carried {
  readonly cells: readonly (string | null)[];
  texts: readonly (string | null)[];
  reasons: string | null;
  readonly remarks: string | null;
}

const CHUNK = 256 * 1024;

const isJson = ({ property }: ContractColumn): boolean =>
  /^(object|array|map|json|union|schema)$/.test(property?.spec.kind ?? '');

function parsed(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    return json;
  }
}

/** As a request's body would have it. */
function toInput(value: string, column: ContractColumn): unknown {
  const { kind } = column.property?.spec ?? {};
  if (isJson(column)) return parsed(value);
  if (kind === 'boolean') return value === 'true';
  if (kind === 'datetime') return value.replace(' ', 'T').replace(/\+00$/, 'Z');
  const isNumber =
    kind === 'integer' || kind === 'number' || (kind === 'enum' && column.type.kind === 'int64');
  return isNumber ? Number(value) : value;
}

function toText(value: unknown, column: ContractColumn): string | null {
  if (value === null || value === undefined) return null;
  if (value instanceof Date) return value.toISOString();
  return isJson(column) ? JSON.stringify(value) : (value as string | number).toString();
}

function rowChecker(
  model: Class,
  { columns }: Entity,
  models: Models,
): (row: Carried) => Promise<void> | undefined {
  const read = models.readers.input(
    { kind: 'object', target: () => model, options: {} },
    { view: 'create', text: false },
  );
  const keys = columns.map(({ property }) => property && inputKey(property, 'create'));
  const takesNull = columns.map(
    ({ property }) =>
      property?.spec.options.nullable && !property.makeDefault && !property.spec.options.generate,
  );
  return (row) => {
    const input: Record<string, unknown> = {};
    for (const [index, column] of columns.entries()) {
      const key = keys[index];
      const value = row.texts[index] ?? null;
      if (key !== undefined && (value !== null || takesNull[index])) {
        input[key] = value === null ? null : toInput(value, column);
      }
    }
    const run = new ValidationRun();
    const instance = read(input, run) as Record<string, unknown> | undefined;
    const settle = (errors: readonly FieldError[]): undefined => {
      const known = row.reasons?.split('\n') ?? [];
      const failed = known.map((line) => (JSON.parse(line) as Reason).column);
      const reasons = errors.flatMap(({ field, code, message }) => {
        const column = columns[keys.indexOf(field.split('.')[0])];
        const reason = {
          rule: 'constraint',
          ...(column ? about(column) : { column: field }),
          code,
          message,
        };
        return failed.includes(reason.column) ? [] : JSON.stringify(reason);
      });
      row.reasons = [...known, ...reasons].join('\n') || null;
      if (instance && errors.length === 0) {
        row.texts = columns.map((column, index) => {
          const own = row.texts[index] ?? null;
          const value = instance[column.declaredName];
          const sent = keys[index] === undefined ? undefined : input[keys[index]];
          // A Date has no microseconds, and a read-only field was not sent.
          const isSame = value instanceof Date && value.getTime() === Date.parse(sent as string);
          return isSame || (keys[index] === undefined && own !== null)
            ? own
            : toText(value, column);
        });
      }
    };
    const errors = run.errors();
    return errors instanceof Promise ? errors.then(settle) : settle(errors);
  };
}

/** The checked rows again, with the values that the model makes of them and its reasons added. */
export async function withModelChecks(
  connection: Connection,
  checked: string,
  entity: Entity & { readonly model: Class },
  models: Models,
): Promise<string> {
  const { columns } = entity;
  const before = await connection.temporaryFile();
  const after = await connection.temporaryFile();
  await connection.run(
    `COPY (SELECT [${columns.map(({ index }) => `r${index}`).join(', ')}] AS cells, [${columns.map(({ index }) => `CAST(v${index} AS VARCHAR)`).join(', ')}] AS texts, reasons, remarks FROM (${checked})) TO ${textLiteral(before)} (FORMAT json)`,
  );
  const check = rowChecker(entity.model, entity, models);
  async function* lines(): AsyncIterable<string> {
    let chunk = '';
    // The engine leaves U+2028 as it is, which ends no line here.
    for await (const line of createInterface({
      input: createReadStream(before),
      crlfDelay: Infinity,
    })) {
      const row = JSON.parse(line) as Carried;
      const checking = check(row);
      if (checking) await checking;
      chunk += `${JSON.stringify(row)}\n`;
      if (chunk.length < CHUNK) continue;
      yield chunk;
      chunk = '';
    }
    yield chunk;
  }
  await pipeline(lines, createWriteStream(after), { signal: connection.signal });
  const items = columns.map(
    ({ index, type }) =>
      `cells[${index + 1}] AS r${index}, ${cast(`texts[${index + 1}]`, type)} AS v${index}`,
  );
  return `SELECT ${items.join(', ')}, reasons, remarks FROM read_json(${exactPath(after)}, format = 'newline_delimited', hive_partitioning = false, maximum_object_size = ${4 * MAX_LINE_BYTES},
    columns = {'cells': 'VARCHAR[]', 'texts': 'VARCHAR[]', 'reasons': 'VARCHAR', 'remarks': 'VARCHAR'})`;
}
