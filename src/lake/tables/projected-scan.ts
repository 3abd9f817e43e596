// Reads files that were written before their table's fields were renamed, added or dropped.
import type { Column, ColumnType } from '../engine/column-type.js';
import type { FileField, FileSchema } from '../engine/metadata-files.js';
import type { ScannedFile, StoredColumn } from '../engine/session.js';
import type { Renderer } from '../frames/renderer.js';

/** A field of a table, and how to find it in a file. */
export interface TableField {
  readonly name: string;
  readonly type: ColumnType;
  /** In a file that has field ids, the field is found by this id alone. */
  readonly id: number | undefined;
  /** The names that the field may have in a file without field ids. */
  readonly fileNames: readonly string[];
  /** A struct's fields, a list's item, or a map's key and value. */
  readonly children: readonly TableField[];
  /** Returns SQL for the field's value in a file that lacks it. That value is null by default. */
  readonly initialValue?: (() => string) | undefined;
}

/** A column to read, with the table's field for it if there is one. */
export type WantedColumn = Column & { readonly field: TableField | undefined };

/** Asks the engine for a field's type in the file. It is called only where that is needed. */
type DescribeType = () => Promise<ColumnType>;

function findField(field: TableField, candidates: readonly FileField[]): FileField | undefined {
  if (field.id !== undefined && candidates.some(({ id }) => id !== null)) {
    return candidates.find(({ id }) => id === field.id);
  }
  const name = field.fileNames.find((fileName) =>
    candidates.some((candidate) => candidate.name === fileName),
  );
  return candidates.find((candidate) => candidate.name === name);
}

function childType(type: ColumnType, index: number): ColumnType {
  if (type.kind === 'struct') return type.fields[index]?.type ?? type;
  if (type.kind === 'map' && index === 0) return type.key;
  return 'item' in type ? type.item : type;
}

async function structInFile(
  { children }: TableField,
  stored: FileField,
  describe: DescribeType,
): Promise<ColumnType> {
  const fields: Column[] = [];
  for (const [index, child] of children.entries()) {
    const found = findField(child, stored.children);
    if (found) {
      const describeChild: DescribeType = async () =>
        childType(await describe(), stored.children.indexOf(found));
      const type = await typeInFile(child, found, describeChild);
      fields.push({ name: found.name, alias: child.name, type });
    } else if (child.initialValue) {
      const { name: alias, type } = child;
      fields.push({ name: `_tenon_absent_${index}`, alias, type, constant: child.initialValue() });
    }
  }
  // If all the fields of the file's struct have been dropped, one is still read, to tell whether
  // the struct is null.
  const [first] = stored.children;
  if (first && fields.every(({ constant }) => constant !== undefined)) {
    const type = childType(await describe(), 0);
    fields.push({ name: first.name, alias: '_tenon_dropped', type });
  }
  return { kind: 'struct', fields };
}

/**
 * Returns the field's type under the file's names. Each `alias` is the table's name for a field.
 */
async function typeInFile(
  field: TableField,
  stored: FileField,
  describe: DescribeType,
): Promise<ColumnType> {
  const { type, children } = field;
  const part = async (index: number): Promise<ColumnType> => {
    const child = children[index];
    const storedChild = stored.children[index];
    if (!child || !storedChild) return childType(type, index);
    return typeInFile(child, storedChild, async () => childType(await describe(), index));
  };
  switch (type.kind) {
    case 'struct':
      return stored.children.length > 0 ? structInFile(field, stored, describe) : type;
    case 'list':
      return { ...type, item: await part(0) };
    case 'map':
      return { ...type, key: await part(0), item: await part(1) };
    default:
      return type;
  }
}

async function columnsInFile(
  wanted: readonly WantedColumn[],
  schema: FileSchema,
): Promise<StoredColumn[]> {
  const columns: StoredColumn[] = [];
  for (const [index, { field, name, type }] of wanted.entries()) {
    const found = field && findField(field, schema.fields);
    if (field && found) {
      const storedType = await typeInFile(field, found, () => schema.typeOf(found.name));
      columns.push({ name, type, key: found.name, storedType });
    } else {
      const storedType = field?.type ?? type;
      const constant = field?.initialValue?.();
      columns.push({ name, type, key: `_tenon_absent_${index}`, storedType, constant });
    }
  }
  return columns;
}

/** Keeps only these columns' partition values. Files that shared one map of values still do. */
function withPartitionsOf(
  files: readonly ScannedFile[],
  columns: ReadonlySet<string>,
): ScannedFile[] {
  const narrowed = new Map<ScannedFile['partition'], ScannedFile['partition']>();
  return files.map((file) => {
    const partition =
      narrowed.get(file.partition) ??
      new Map([...file.partition].filter(([name]) => columns.has(name)));
    narrowed.set(file.partition, partition);
    return { ...file, partition };
  });
}

/** Groups the files by their schema, and then by the columns that they are partitioned by. */
function groupFiles(
  files: readonly ScannedFile[],
  schemas: readonly FileSchema[],
): Map<FileSchema, Map<string, ScannedFile[]>> {
  const groups = new Map<FileSchema, Map<string, ScannedFile[]>>();
  for (const [index, schema] of schemas.entries()) {
    const file = files[index] as ScannedFile;
    const byPartitioning = groups.get(schema) ?? new Map<string, ScannedFile[]>();
    groups.set(schema, byPartitioning);
    const partitioning = JSON.stringify([...file.partition.keys()]);
    const group = byPartitioning.get(partitioning) ?? [];
    byPartitioning.set(partitioning, group);
    group.push(file);
  }
  return groups;
}

/** Returns a query for the files' rows, with `ROW_ID`. Files of one schema are read together. */
export async function scanProjected(
  renderer: Renderer,
  files: readonly (ScannedFile & { readonly size: number })[],
  wanted: readonly WantedColumn[],
): Promise<string> {
  const groups = groupFiles(files, await renderer.metadataFiles.schemasOf(files));
  const scans: string[] = [];
  for (const [schema, byPartitioning] of groups) {
    const columns = await columnsInFile(wanted, schema);
    // A partition's value is used only for a column that the file lacks, as in a table that was
    // migrated from Hive.
    const absent = new Set(
      columns.filter(({ key }) => key.startsWith('_tenon_absent_')).map(({ name }) => name),
    );
    for (const group of byPartitioning.values()) {
      const scanned = withPartitionsOf(group, absent);
      scans.push(`SELECT * FROM (${await renderer.session.scan(scanned, columns)}) g`);
    }
  }
  return scans.join(' UNION ALL ');
}
