// A table that knows its columns by id must ask each file's footer what they are called there.
import type { FileField, FileSchema } from '../../engine/metadata-files.js';
import type { Connection } from './connection.js';
import { exactPath, quoteName } from './syntax.js';

const FILES_PER_QUERY = 1000;

/** A footer lists its schema's elements depth first. */
type Element = readonly [
  name: string,
  id: number | null,
  childCount: number | null,
  annotation: string | null,
  repetition: string | null,
];

interface Group {
  readonly name: string;
  readonly id: number | null;
  readonly annotation: string | null;
  readonly isRepeated: boolean;
  readonly children: readonly Group[];
}

function readGroup(elements: Iterator<Element, undefined>): Group {
  const [name = '', id = null, childCount, annotation = null, repetition] =
    elements.next().value ?? [];
  const children = Array.from({ length: childCount ?? 0 }, () => readGroup(elements));
  return { name, id, annotation, isRepeated: repetition === 'REPEATED', children };
}

/** Leaves out the groups that wrap a list's item and a map's entries, by Parquet's backward-compatibility rules. */
function fieldOf(group: Group): FileField {
  const { name, id, annotation, children } = group;
  const [wrapper] = children;
  if (annotation === 'LIST' && wrapper) {
    const isItem =
      wrapper.children.length !== 1 || wrapper.name === 'array' || wrapper.name === `${name}_tuple`;
    const items = isItem ? [{ ...wrapper, isRepeated: false }] : wrapper.children;
    return { name, id, children: items.map(fieldOf) };
  }
  if (annotation?.startsWith('MAP') && wrapper) {
    return { name, id, children: wrapper.children.map(fieldOf) };
  }
  if (group.isRepeated) return { name, id, children: [fieldOf({ ...group, isRepeated: false })] };
  return { name, id, children: children.map(fieldOf) };
}

/**
 * Resolves to the JSON of each file's elements, by path. Files with the same schema share one
 * string.
 */
async function readElements(
  connection: Connection,
  paths: readonly string[],
): Promise<Map<unknown, string>> {
  const elementsByPath = new Map<unknown, string>();
  for (let start = 0; start < paths.length; start += FILES_PER_QUERY) {
    const list = paths.slice(start, start + FILES_PER_QUERY).map(exactPath);
    const byFile = `SELECT file_name, to_json(list(json_array(name, field_id, num_children, converted_type, repetition_type) ORDER BY column_id)) AS elements
      FROM parquet_schema([${list.join(', ')}]) GROUP BY 1`;
    const rows = await connection.rows(
      `SELECT elements, list(file_name) AS files FROM (${byFile}) GROUP BY 1`,
    );
    for (const { elements, files } of rows) {
      for (const path of files as string[]) elementsByPath.set(path, elements as string);
    }
  }
  return elementsByPath;
}

/** Reads the schema of each local file. Files that have the same one get the same object. */
export async function readSchemas(
  connection: Connection,
  paths: readonly string[],
): Promise<FileSchema[]> {
  const elementsByPath = await readElements(connection, [...new Set(paths)]);
  const schemas = new Map<string, FileSchema>();
  return paths.map((path) => {
    const elements = elementsByPath.get(path) ?? '';
    const schema = schemas.get(elements) ?? {
      fields: readGroup((JSON.parse(elements) as Element[]).values()).children.map(fieldOf),
      async typeOf(column) {
        const [described] = await connection.describe(
          `SELECT ${quoteName(column)} FROM read_parquet(${exactPath(path)}, hive_partitioning = false)`,
        );
        if (!described) throw new Error(`${path} has no column "${column}".`);
        return described.type;
      },
    };
    schemas.set(elements, schema);
    return schema;
  });
}
