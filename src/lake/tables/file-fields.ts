// A table that knows its columns by id must ask each file's footer what they are called there.
import type { ColumnType } from '../engine/column-type.js';
import type { Session } from '../engine/session.js';
import { footerPath } from '../engines/duckdb/footers.js';
import { exactPath, quoteName as quoted } from '../engines/duckdb/syntax.js';
import type { Renderer } from '../frames/renderer.js';
import { fewAtOnce } from '../storage/few-at-once.js';

const FILES_PER_QUERY = 1000;

/** A column of a Parquet file, or a field inside one. */
export interface FileField {
  readonly name: string;
  readonly id: number | null;
  /** A struct's fields, a list's item, or a map's key and value. */
  readonly children: readonly FileField[];
}

/** The schema that some files share. */
export interface FileSchema {
  readonly fields: readonly FileField[];
  /** The type that the engine gives one of the columns. */
  typeOf(column: string): Promise<ColumnType>;
}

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

/** By path, the JSON of a file's elements. Files that have one schema share one string. */
async function readElements(
  session: Session,
  paths: readonly string[],
): Promise<Map<unknown, string>> {
  const elementsByPath = new Map<unknown, string>();
  for (let start = 0; start < paths.length; start += FILES_PER_QUERY) {
    const list = paths.slice(start, start + FILES_PER_QUERY).map(exactPath);
    const byFile = `SELECT file_name, to_json(list(json_array(name, field_id, num_children, converted_type, repetition_type) ORDER BY column_id)) AS elements
      FROM parquet_schema([${list.join(', ')}]) GROUP BY 1`;
    const rows = await session.rows(
      `SELECT elements, list(file_name) AS files FROM (${byFile}) GROUP BY 1`,
    );
    for (const { elements, files } of rows) {
      for (const path of files as string[]) elementsByPath.set(path, elements as string);
    }
  }
  return elementsByPath;
}

/** The schema of each file. Files that have the same one get the same object. */
export async function schemasOfFiles(
  to: Renderer,
  files: readonly { readonly location: string; readonly size: number }[],
): Promise<FileSchema[]> {
  const { session } = to.local;
  const { connection } = session;
  // When DuckDB is the engine, it downloads the whole file anyway.
  const paths = await fewAtOnce(files, (file) =>
    to === to.local ? connection.fetch(file.location) : footerPath(connection, file),
  );
  const elementsByPath = await readElements(session, [...new Set(paths)]);
  const schemas = new Map<string, FileSchema>();
  return paths.map((path) => {
    const elements = elementsByPath.get(path) ?? '';
    const schema = schemas.get(elements) ?? {
      fields: readGroup((JSON.parse(elements) as Element[]).values()).children.map(fieldOf),
      async typeOf(column) {
        const [described] = await session.describe(
          `SELECT ${quoted(column)} FROM read_parquet(${exactPath(path)}, hive_partitioning = false)`,
        );
        if (!described) throw new Error(`${path} has no column "${column}".`);
        return described.type;
      },
    };
    schemas.set(elements, schema);
    return schema;
  });
}
