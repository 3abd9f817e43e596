import { invalidData, type Connection, type FileReading } from '../../lake/index.js';
import { MAX_COLUMNS } from '../contract/entity-shape.js';
import { prepareXml } from '../read/xml-cells.js';
import { elementsIn, xmlRows, type XmlElement } from '../read/xml-rows.js';
import type { Sample } from './sample.js';

const ELEMENTS_TO_FIND_ROW = 2000;

function addSelectors(element: XmlElement, prefix: string, selectors: Set<string>): void {
  for (const key of element.attributes.keys()) {
    if (!/^xmlns|[.:]/.test(key)) selectors.add(`${prefix}@${key}`);
  }
  for (const child of elementsIn(element)) {
    const path = prefix + child.name;
    if (elementsIn(child).length === 0) selectors.add(path);
    addSelectors(child, `${path}/`, selectors);
  }
}

/** Guesses the row element: the first element that occurs twice, or else the root's first child. */
async function findRowTag(path: string, label: string): Promise<string> {
  const names: string[] = [];
  const noteName = ({ name }: XmlElement): boolean => {
    if (names.length < ELEMENTS_TO_FIND_ROW) names.push(name);
    return false;
  };
  for await (const rows of xmlRows(path, label, noteName)) {
    if (names.length + rows.length >= ELEMENTS_TO_FIND_ROW) break;
  }
  return names.find((name, index) => names.includes(name, index + 1)) ?? names[1] ?? '';
}

export async function xmlSample(
  connection: Connection,
  reading: FileReading,
  wantedRowTag: string | undefined,
): Promise<Sample> {
  const { label } = reading;
  const path = await prepareXml(connection, reading);
  const rowTag = wantedRowTag ?? (await findRowTag(path, label));
  const selectors = new Set<string>();
  for await (const rows of xmlRows(path, label, ({ name }) => name === rowTag)) {
    for (const row of rows) addSelectors(row, '', selectors);
    if (selectors.size > MAX_COLUMNS) break;
  }
  if (selectors.size === 0) {
    throw invalidData(`${label} has no rows <${rowTag}> with values.`, 'Set the option rowTag.');
  }
  return {
    columns: [...selectors].map((selector) => ({ selector })),
    options: { row_tag: rowTag },
  };
}
