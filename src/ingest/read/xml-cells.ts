import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import {
  bareName,
  exactPath,
  invalidData,
  isEncoding,
  MAX_LINE_BYTES,
  prepareText,
  readStart,
  unpacked,
  type Connection,
  type FileReading,
} from '../../lake/index.js';
import { xmlSteps } from '../contract/selectors.js';
import { compareColumns, findHeading, selectCells, type CellReader } from './cells.js';
import { descendantsOf, elementsIn, textIn, xmlRows, type XmlElement } from './xml-rows.js';

const MAX_HEADINGS = 5000;

const withoutPrefix = (tag: string): string => tag.slice(tag.indexOf(':') + 1);

/**
 * Returns the path of the file as UTF-8. The XML declaration names the encoding, unless the options
 * do.
 */
export async function prepareXml(connection: Connection, reading: FileReading): Promise<string> {
  const temporary = (): Promise<string> => connection.temporaryFile();
  const path = await unpacked(reading, temporary);
  const [, stated = ''] = /^<\?xml[^>]*encoding=["']([\w-]+)/.exec(await readStart(path)) ?? [];
  const encoding =
    reading.options.encoding ?? (isEncoding(stated) && !/^utf/i.test(stated) ? stated : undefined);
  return prepareText({ ...reading, path, options: { encoding } }, temporary);
}

/**
 * Opens an XML file, by writing the selected values of each row as a line of JSON for the engine.
 */
export const xmlCells: CellReader = async (connection, reading, entity) => {
  const { label } = reading;
  const {
    row_tag: rowTag = '',
    namespace,
    value_tag: valueTag,
  } = entity.declared.source.options ?? {};
  const path = await prepareXml(connection, reading);

  const isInNamespace = ({ uri }: XmlElement): boolean =>
    namespace === undefined || uri === namespace;
  const hasTag = (tag: string) => (element: XmlElement) =>
    element.name === withoutPrefix(tag) && isInNamespace(element);
  const repeated = new Set<string>();
  const valueAt = (
    element: XmlElement | undefined,
    [step, ...rest]: readonly string[],
  ): string | null => {
    if (!element) return null;
    if (step === undefined) {
      const holder = valueTag ? descendantsOf(element).find(hasTag(valueTag)) : undefined;
      return textIn(holder ?? element).trim() || null;
    }
    if (step.startsWith('@')) return element.attributes.get(step.slice(1)) ?? null;
    const children = elementsIn(element).filter(isInNamespace);
    const isLike = ({ name }: XmlElement): boolean =>
      bareName(name) === bareName(withoutPrefix(step));
    const [exact, second] = children.filter(hasTag(step));
    if (second) repeated.add(step);
    const child = exact ?? children.find(isLike);
    // A dot in a selector may also be part of an element's name.
    if (!child && rest[0] !== undefined && !rest[0].startsWith('@')) {
      return valueAt(element, [`${step}.${rest[0]}`, ...rest.slice(1)]);
    }
    return valueAt(child, rest);
  };

  const steps = entity.columns.map(({ selector }) => xmlSteps(selector) ?? [selector]);
  const seen = new Set<string>();
  let count = 0;
  let hasValues = false;
  async function* lines(): AsyncIterable<string> {
    for await (const rows of xmlRows(path, label, hasTag(rowTag))) {
      connection.signal?.throwIfAborted();
      count += rows.length;
      yield rows
        .map((row) => {
          for (const child of elementsIn(row)) {
            if (isInNamespace(child) && seen.size < MAX_HEADINGS) seen.add(child.name);
          }
          const values = steps.map((selector) => valueAt(row, selector));
          hasValues ||= values.some((value) => value !== null);
          return `${JSON.stringify({ values })}\n`;
        })
        .join('');
    }
  }
  const json = await connection.temporaryFile();
  await pipeline(lines, createWriteStream(json));
  if (count === 0) {
    throw invalidData(`${label} has no element <${rowTag}>.`, 'Check row_tag and namespace.');
  }
  for (const step of repeated) {
    reading.warn(`${label} has <${step}> more than once in a row, and only the first is read.`);
  }
  const headings = [...seen].sort();
  const places = steps.map(([step = '']) =>
    findHeading(headings, withoutPrefix(step), entity, label),
  );
  const plain = entity.columns.filter(({ selector }) => !/[./@]/.test(selector));
  const cells = selectCells(entity, (index) => `"values"[${index + 1}]`);
  return {
    ...compareColumns(headings, places, entity, plain),
    isRelated: hasValues,
    rows: `SELECT ${cells}
      FROM read_json(${exactPath(json)}, format = 'newline_delimited', hive_partitioning = false, maximum_object_size = ${2 * MAX_LINE_BYTES}, columns = {'values': 'VARCHAR[]'})`,
    delimiter: ',',
  };
};
