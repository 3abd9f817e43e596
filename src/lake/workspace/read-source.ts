import type { Models } from '../../model/index.js';
import { isNamed, namesOf, type Column } from '../engine/column-type.js';
import { columnsOf, typeOfJson } from '../engine/resolve-schema.js';
import { ROW_ID } from '../engine/session.js';
import { invalidData, invalidPipeline } from '../errors.js';
import { formatOf, type FileFormat } from '../files/formats.js';
import { fillPath } from '../files/path-template.js';
import { col, Frame, nodeOf, rawFrame, typedValue, type Operand } from '../frames/builders.js';
import { conform, withDeclared } from '../frames/conform.js';
import { nodesIn } from '../frames/nodes.js';
import type { Renderer } from '../frames/renderer.js';
import { match } from '../storage/match.js';
import type { Storage } from '../storage/storage.js';
import type { Table } from '../tables/data-files.js';
import { openTable } from '../tables/maintenance.js';
import { TableScan } from '../tables/table-scan.js';
import { checkSource } from './check-source.js';
import { checkNow } from './checker.js';
import { filePath } from './places.js';
import type { EtlSettings } from './settings.js';
import { originText, type Origin, type Source, type SourceSpec } from './sources.js';
import type { Stubs } from './stubs.js';

const MAX_FILES = 10_000;

/** The part of a `Workspace` that sources are read from. */
interface SourceWorkspace {
  readonly settings: EtlSettings;
  readonly models: Models;
  readonly storage: Storage;
  readonly stubs: Stubs;
  locate(path: string): string;
  table(name: string): Table;
}

export interface ReadParts {
  readonly workspace: SourceWorkspace;
  /** Reads an intermediate result. It is undefined outside a run. */
  readonly temp: ((name: string) => Frame) | undefined;
  readonly warn: (message: string) => void;
}

async function readFiles(
  { path, options }: Origin & { kind: 'file' },
  declared: readonly Column[],
  renderer: Renderer,
  { workspace, warn }: ReadParts,
): Promise<Frame> {
  const { storage, settings } = workspace;
  const filledPath = fillPath(filePath(path, settings), renderer.params);
  const pattern = workspace.locate(filledPath);
  const locations = await match(storage, pattern);
  if (locations.length === 0 || locations.length > MAX_FILES) {
    throw invalidData(
      locations.length === 0
        ? `There is no file ${pattern}.`
        : `${pattern} matches more than ${MAX_FILES} files.`,
      'Check the path, and the parameters in it.',
    );
  }
  const frames: Frame[] = [];
  for (const location of locations) {
    const label = location === pattern ? filledPath : location;
    const format = formatOf(filledPath, options.format) as FileFormat;
    const frame = rawFrame(
      await renderer.session.readFile({
        path: location,
        label,
        format,
        options,
        declared,
        warn,
      }),
    );
    frames.push(
      conform(frame, withDeclared(await renderer.columns(frame), declared, label), label),
    );
  }
  return unionOf(await withCommonTypes(frames, renderer));
}

/** A column that has no values in one file is text there, which must not make it text in all. */
async function withCommonTypes(frames: readonly Frame[], renderer: Renderer): Promise<Frame[]> {
  const typedColumns: Column[] = [];
  for (const frame of frames) {
    for (const column of await renderer.columns(frame)) {
      if (column.type.kind !== 'string' && !typedColumns.some(isNamed(column.name))) {
        typedColumns.push(column);
      }
    }
  }
  const result: Frame[] = [];
  for (const frame of frames) {
    const empty: Record<string, Operand> = {};
    for (const { name, type } of await renderer.columns(frame)) {
      const typedColumn = type.kind === 'string' && typedColumns.find(isNamed(name));
      if (!typedColumn) continue;
      const firstValue = frame.where(col(name).ne(null)).limit(1);
      const rows = await renderer.session.rows(await renderer.sql(firstValue));
      if (rows.length === 0) empty[name] = typedValue(null, typedColumn.type);
    }
    result.push(Object.keys(empty).length > 0 ? frame.withColumns(empty) : frame);
  }
  return result;
}

/** Unites the frames in halves, which keeps the query shallow. */
function unionOf(frames: readonly Frame[]): Frame {
  const half = frames.length >> 1;
  return half === 0
    ? (frames[0] as Frame)
    : unionOf(frames.slice(0, half)).union(unionOf(frames.slice(half)));
}

/** Whether a condition means the same on the stored rows, where it can skip files. */
const isAboutStored = (
  condition: Operand,
  changed: readonly { readonly name: string }[],
): boolean =>
  changed.length === 0 ||
  nodesIn(nodeOf(condition)).every(
    (node) => node.kind !== 'sql' && (node.kind !== 'column' || !changed.some(isNamed(node.name))),
  );

async function openOrigin(
  origin: Origin,
  declared: readonly Column[],
  renderer: Renderer,
  parts: ReadParts,
): Promise<Frame> {
  const { workspace, temp } = parts;
  if (origin.kind === 'file') return readFiles(origin, declared, renderer, parts);
  if (origin.kind === 'table') {
    return new TableScan({
      snapshot: await openTable(renderer, workspace.table(origin.name), origin.options),
    });
  }
  if (temp) return temp(origin.name);
  throw invalidPipeline(
    `The intermediate "${origin.name}" is read outside a run.`,
    'Read it as a source of a step.',
  );
}

/** Applies a source's `withSchema`, `parseJson`, `where` and `columns` to what was opened. */
async function refine(
  opened: Frame,
  spec: SourceSpec,
  declared: readonly Column[],
  renderer: Renderer,
  models: Models,
): Promise<Frame> {
  const label = originText(spec).replace(/^\w+ /, '');
  const parsed = spec.json.map(([name, shape]) => ({ name, type: typeOfJson(shape, models) }));
  let frame = opened;
  let { conditions } = spec;
  if (opened instanceof TableScan) {
    const retyped = declared.filter(
      ({ name, type }) => opened.columns.find(isNamed(name))?.type.kind !== type.kind,
    );
    const changed = [...parsed, ...retyped];
    const pushedDown = conditions.filter((condition) => isAboutStored(condition, changed));
    frame = opened.where(...pushedDown).drop(ROW_ID);
    conditions = conditions.filter((condition) => !isAboutStored(condition, changed));
  }
  if (declared.length > 0) {
    frame = conform(frame, withDeclared(await renderer.columns(frame), declared, label), label);
  }
  await renderer.require(frame, namesOf(parsed), label);
  for (const column of parsed) {
    const value = new Frame(() =>
      renderer.session.parseJson(renderer.name(column.name), column, label),
    );
    frame = frame.withColumns({ [column.name]: value });
  }
  if (conditions.length > 0) frame = frame.where(...conditions);
  if (!spec.columns) return frame;
  await renderer.require(frame, spec.columns, label);
  return frame.select(...spec.columns);
}

/** Returns the function that turns sources into frames. It opens each table and file once. */
export function sourceReader(parts: ReadParts): Renderer['openSource'] {
  const { workspace } = parts;
  const { models, stubs } = workspace;
  const opened = new Map<string, Frame>();
  return async (renderable, renderer) => {
    const source = renderable as Source;
    const { spec } = source;
    checkNow(`The ${originText(spec)}`, workspace, (check) => checkSource(check, source));
    const declared = spec.schema ? columnsOf(spec.schema, models) : [];
    const key = JSON.stringify([
      originText(spec),
      'options' in spec && spec.options,
      spec.kind === 'file' && declared,
    ]);
    const frame =
      opened.get(key) ??
      stubs.read?.(spec, renderer) ??
      (await openOrigin(spec, declared, renderer, parts));
    opened.set(key, frame);
    return refine(frame, spec, declared, renderer, models);
  };
}
