// Builds workbooks from XML, so that a test can store a cell in any way that a spreadsheet program does.
import { strToU8, zipSync } from 'fflate';

const MAIN = 'http://schemas.openxmlformats.org/spreadsheetml/2006/main';
const RELATIONSHIPS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships';

export interface StoredCell {
  readonly type?: string;
  /** A format code, or the id of a built-in format. */
  readonly format?: string | number;
  readonly xml: string;
}

/** Text becomes a shared string, and null leaves the cell out. */
export type Cell = string | number | boolean | null | StoredCell;

export interface WorkbookOptions {
  readonly merges?: readonly string[];
  /** Elements of `workbook.xml`, such as `workbookPr`. */
  readonly settings?: string;
  /** Changes each part before it is packed. Undefined leaves it out. */
  readonly edit?: (xml: string, part: string) => string | Uint8Array | undefined;
  readonly rename?: (part: string) => string;
}

export const escapeXml = (text: string) =>
  text.replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** A number with a format. Give it as text to choose its stored digits. */
export const formatted = (value: number | string, format: string | number = 0): StoredCell => ({
  format,
  xml: `<v>${value}</v>`,
});

export const stored = (type: string, xml: string, format?: string | number): StoredCell => ({
  type,
  xml,
  format,
});

const relationships = (targets: Record<string, string>) =>
  `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${Object.entries(
    targets,
  )
    .map(
      ([type, to]) => `<Relationship Id="${type}" Type="${RELATIONSHIPS}/${type}" Target="${to}"/>`,
    )
    .join('')}</Relationships>`;

function stylesXml(formats: readonly (string | number)[]) {
  const codes = formats.map((format, index) =>
    typeof format === 'string'
      ? `<numFmt numFmtId="${164 + index}" formatCode="${escapeXml(format)}"/>`
      : '',
  );
  const styles = formats.map(
    (format, index) => `<xf numFmtId="${typeof format === 'string' ? 164 + index : format}"/>`,
  );
  // The named style and the conditional format are there to be ignored.
  return `<styleSheet xmlns="${MAIN}"><numFmts>${codes.join('')}</numFmts><cellStyleXfs><xf numFmtId="14"/></cellStyleXfs><cellXfs>${styles.join('')}</cellXfs><dxfs><dxf><numFmt numFmtId="165" formatCode="0.0%"/></dxf></dxfs></styleSheet>`;
}

/** A workbook with one sheet, named Data, of up to 26 columns. */
export function workbook(
  rows: readonly (readonly Cell[])[],
  options: WorkbookOptions = {},
): Buffer {
  const { merges = [], settings = '', edit = (xml) => xml, rename = (part) => part } = options;
  const strings: string[] = [];
  const formats: (string | number)[] = [0];
  const toStored = (cell: NonNullable<Cell>): StoredCell => {
    if (typeof cell === 'string') return stored('s', `<v>${strings.push(cell) - 1}</v>`);
    if (typeof cell === 'boolean') return stored('b', `<v>${Number(cell)}</v>`);
    return typeof cell === 'number' ? formatted(cell) : cell;
  };
  const cellXml = (cell: Cell, reference: string) => {
    if (cell === null) return '';
    const { type, format = 0, xml } = toStored(cell);
    if (!formats.includes(format)) formats.push(format);
    return `<c r="${reference}" s="${formats.indexOf(format)}"${type ? ` t="${type}"` : ''}>${xml}</c>`;
  };
  const rowsXml = rows.map((cells, row) => {
    const xml = cells.map((cell, column) =>
      cellXml(cell, String.fromCharCode(65 + column) + (row + 1)),
    );
    return cells.length === 0 ? '' : `<row r="${row + 1}">${xml.join('')}</row>`;
  });
  const parts = {
    '_rels/.rels': relationships({ officeDocument: 'xl/workbook.xml' }),
    'xl/_rels/workbook.xml.rels': relationships({
      worksheet: 'worksheets/sheet1.xml',
      styles: 'styles.xml',
      sharedStrings: 'sharedStrings.xml',
    }),
    'xl/workbook.xml': `<workbook xmlns="${MAIN}" xmlns:r="${RELATIONSHIPS}">${settings}<sheets><sheet name="Data" sheetId="1" r:id="worksheet"/></sheets></workbook>`,
    'xl/styles.xml': stylesXml(formats),
    'xl/sharedStrings.xml': `<sst xmlns="${MAIN}">${strings.map((text) => `<si><t xml:space="preserve">${escapeXml(text)}</t></si>`).join('')}</sst>`,
    // The dimension is wrong, as many writers leave it.
    'xl/worksheets/sheet1.xml': `<worksheet xmlns="${MAIN}"><dimension ref="A1"/><sheetData>${rowsXml.join('')}</sheetData><mergeCells>${merges.map((range) => `<mergeCell ref="${range}"/>`).join('')}</mergeCells></worksheet>`,
  };
  const files = Object.entries(parts).flatMap(([part, xml]) => {
    const content = edit(xml, part);
    if (content === undefined) return [];
    return [[rename(part), typeof content === 'string' ? strToU8(content) : content]];
  });
  return Buffer.from(zipSync(Object.fromEntries(files), { level: 0 }));
}
