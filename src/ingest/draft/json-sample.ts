import {
  invalidData,
  keyCaseConflict,
  openJson,
  type Connection,
  type FileReading,
} from '../../lake/index.js';
import { jsonSelector } from '../contract/selectors.js';
import { emptySample, type Sample, type SampleColumn } from './sample.js';

const MAX_KEYS = 10_000;
const MAX_DEPTH = 200;

/** What the rows have at one path. */
interface Shape {
  /**
   * The kinds seen: `string`, `int64`, `float64`, `boolean`, `list` or `object`. Null has no kind.
   */
  readonly kinds: Set<string>;
  readonly keys: Map<string, Shape>;
}

const newShape = (): Shape => ({ kinds: new Set(), keys: new Map() });

/** The engine writes the structure of a row as JSON in which each value is the name of its type. */
function kindOf(structure: unknown): string | undefined {
  if (Array.isArray(structure)) return 'list';
  if (typeof structure === 'object') return 'object';
  if (structure === 'NULL') return undefined;
  if (structure === 'VARCHAR') return 'string';
  if (structure === 'BOOLEAN') return 'boolean';
  if (structure === 'DOUBLE') return 'float64';
  // The engine calls an object with no keys `JSON`.
  return structure === 'JSON' ? 'object' : 'int64';
}

async function shapeOfRows(connection: Connection, objects: string, label: string): Promise<Shape> {
  let keyCount = 0;
  const add = (shape: Shape, structure: unknown, depth: number): void => {
    const kind = kindOf(structure);
    if (kind) shape.kinds.add(kind);
    if (kind !== 'object' || typeof structure !== 'object') return;
    for (const [key, member] of Object.entries(structure ?? {})) {
      const memberShape = shape.keys.get(key) ?? newShape();
      if (!shape.keys.has(key)) keyCount++;
      if (keyCount > MAX_KEYS || depth > MAX_DEPTH) {
        throw invalidData(
          `${label} has more than ${MAX_KEYS} keys, or is nested over ${MAX_DEPTH} deep.`,
          'Write one object for each row.',
        );
      }
      shape.keys.set(key, memberShape);
      add(memberShape, member, depth + 1);
    }
  };
  const root = newShape();
  const structures = `SELECT structure FROM (SELECT CAST(json_structure(json) AS VARCHAR) AS structure, row_number() OVER () AS place FROM ${objects})
    GROUP BY structure ORDER BY min(place)`;
  await connection.stream(structures, async (result) => {
    for await (const rows of result.yieldRows()) {
      for (const [structure] of rows) add(root, JSON.parse(String(structure)), 1);
    }
  });
  return root;
}

function leavesOf(shape: Shape, steps: string[]): { steps: string[]; kinds: Set<string> }[] {
  const isObject = shape.kinds.size === 1 && shape.keys.size > 0;
  if (!isObject) return [{ steps, kinds: shape.kinds }];
  return [...shape.keys].flatMap(([key, member]) => leavesOf(member, [...steps, key]));
}

function columnOf(selector: string, kinds: ReadonlySet<string>): SampleColumn {
  if (kinds.size === 2 && kinds.has('int64') && kinds.has('float64')) {
    return { selector, type: 'float64' };
  }
  if (kinds.size !== 1) return { selector, type: 'string' };
  return kinds.has('string') ? { selector, isQuoted: true } : { selector, type: [...kinds][0] };
}

export async function jsonSample(connection: Connection, reading: FileReading): Promise<Sample> {
  const { label } = reading;
  const file = await openJson(connection, reading);
  if (!file) throw emptySample(label);
  const root = await shapeOfRows(
    connection,
    `read_json_objects(${file.argumentsFor(file.path)})`,
    label,
  );
  if ([...root.kinds].some((kind) => kind !== 'object')) {
    throw invalidData(`${label} has a row that is not an object.`, 'Remove it.');
  }
  if (root.keys.size === 0) throw emptySample(label);
  const topKeys = [...root.keys.keys()];
  const keysByLowerCase = new Map(topKeys.map((key) => [key.toLowerCase(), key]));
  for (const key of topKeys) {
    const twin = keysByLowerCase.get(key.toLowerCase());
    if (twin !== key) throw keyCaseConflict(label, key, twin);
  }

  const columns: SampleColumn[] = [];
  const comments: string[] = [];
  for (const { steps, kinds } of leavesOf(root, [])) {
    const selector = jsonSelector(steps, topKeys);
    if (!kinds.has('list') && !kinds.has('object')) {
      columns.push(columnOf(selector, kinds));
    } else if (kinds.size === 1 && kinds.has('list')) {
      comments.push(`Left out: the list ${selector}. Select an item, as in ${selector}[0].`);
    } else {
      comments.push(
        `Left out: ${selector}, which has objects or lists that no column fits. With cast_mode: coerce, a string column keeps them as JSON text.`,
      );
    }
  }
  if (columns.length === 0) {
    throw invalidData(
      `${label} has only lists at its top.`,
      'Save the list of rows as the whole file.',
    );
  }
  return { columns, comments };
}
