// Reads the parts that all sheets share: the list of sheets, the number formats and the shared strings.
import { posix } from 'node:path';
import { invalidData } from '../../errors.js';
import { withoutPrefix, type Archive, type Attributes } from './archive.js';
import { builtInFormat, parseNumberFormat, type NumberFormat } from './number-format.js';
import { decodeCellText, RichText } from './rich-text.js';

export interface Sheet {
  readonly name: string;
  readonly isHidden: boolean;
  /** The part that has its cells. A chart sheet has none. */
  readonly part: string | undefined;
}

export interface Workbook {
  readonly sheets: readonly Sheet[];
  /** Whether dates count from 1904-01-01, and not from 1900. */
  readonly is1904: boolean;
  /** Whether the writer asks the program that opens the workbook to compute every formula. */
  readonly needsCalculation: boolean;
  /** The number format of each cell style. */
  readonly formats: readonly NumberFormat[];
  readonly strings: readonly string[];
}

interface Relationship {
  readonly id: string | undefined;
  /** The last word of its type, such as `worksheet`. */
  readonly type: string;
  readonly part: string;
}

/** XML Schema allows both spellings. Excel writes the first, and LibreOffice the second. */
const isTrue = (value: string | undefined): boolean => value === '1' || value === 'true';

async function relationshipsOf(archive: Archive, owner: string): Promise<Relationship[]> {
  const folder = posix.dirname(owner);
  const listPart = posix.join(folder, '_rels', `${posix.basename(owner)}.rels`);
  const relationships: Relationship[] = [];
  if (!archive.has(listPart)) return relationships;
  await archive.parse(listPart, {
    open(name, { Id: id, Type: type = '', Target: target = '' }) {
      if (name !== 'Relationship') return;
      const part = posix.resolve('/', folder, target.replaceAll('\\', '/')).slice(1);
      relationships.push({ id, type: posix.basename(type), part });
    },
  });
  return relationships;
}

async function readFormats(archive: Archive, part: string): Promise<NumberFormat[]> {
  const customFormats = new Map<number, NumberFormat>();
  const formatIds: number[] = [];
  await archive.parse(part, {
    open(name, { numFmtId = '0', formatCode = '' }, parent) {
      // Conditional formats and named styles have the same elements under other parents.
      if (name === 'numFmt' && parent === 'numFmts') {
        customFormats.set(Number(numFmtId), parseNumberFormat(formatCode));
      }
      if (name === 'xf' && parent === 'cellXfs') formatIds.push(Number(numFmtId));
    },
  });
  return formatIds.map((id) => customFormats.get(id) ?? builtInFormat(id));
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  const richText = new RichText();
  await archive.parse(part, {
    open: (name) => richText.open(name),
    text: (text) => richText.text(text),
    close(name) {
      richText.close(name);
      if (name === 'si') strings.push(richText.take());
    },
  });
  return strings;
}

function sheetOf(attributes: Attributes, relationships: readonly Relationship[]): Sheet {
  const [, id] = Object.entries(attributes).find(([key]) => withoutPrefix(key) === 'id') ?? [];
  const relationship = relationships.find((candidate) => candidate.id === id);
  return {
    name: decodeCellText(attributes.name ?? ''),
    isHidden: /hidden/i.test(attributes.state ?? ''),
    part: relationship?.type === 'worksheet' ? relationship.part : undefined,
  };
}

async function findWorkbookPart(archive: Archive, label: string): Promise<string> {
  const main = (await relationshipsOf(archive, '')).find(({ type }) => type === 'officeDocument');
  const part = main?.part ?? 'xl/workbook.xml';
  if (archive.has(part) && part.toLowerCase().endsWith('.xml')) return part;
  throw invalidData(
    `${label} is not an XLSX workbook. It is another kind of zip archive, such as ODS or XLSB.`,
    'Save it as XLSX.',
  );
}

export async function readWorkbook(archive: Archive, label: string): Promise<Workbook> {
  const part = await findWorkbookPart(archive, label);
  const relationships = await relationshipsOf(archive, part);
  const sheets: Sheet[] = [];
  let is1904 = false;
  let needsCalculation = false;
  await archive.parse(part, {
    open(name, attributes, parent) {
      if (name === 'sheet' && parent === 'sheets') sheets.push(sheetOf(attributes, relationships));
      if (name === 'workbookPr' && parent === 'workbook') is1904 = isTrue(attributes.date1904);
      if (name === 'calcPr') needsCalculation = isTrue(attributes.fullCalcOnLoad);
    },
  });
  // Some writers list a part that they leave out, and some leave out the entry for a part that is there.
  const findPart = (type: string): string | undefined => {
    const listed = relationships.find((relationship) => relationship.type === type)?.part;
    const found = listed ?? posix.join(posix.dirname(part), `${type}.xml`);
    return archive.has(found) ? found : undefined;
  };
  const stylesPart = findPart('styles');
  const stringsPart = findPart('sharedStrings');
  return {
    sheets,
    is1904,
    needsCalculation,
    formats: stylesPart ? await readFormats(archive, stylesPart) : [],
    strings: stringsPart ? await readStrings(archive, stringsPart) : [],
  };
}
