import { createReadStream } from 'node:fs';
import { lazyRequire, messageOf, TenonError } from '../../core/index.js';
import { invalidData, MAX_LINE_BYTES } from '../../lake/index.js';

const MAX_DEPTH = 200;

export interface XmlElement {
  readonly name: string;
  readonly uri: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: (XmlElement | string)[];
}

export const elementsIn = ({ children }: XmlElement): XmlElement[] =>
  children.filter((child) => typeof child !== 'string');

export const descendantsOf = (element: XmlElement): XmlElement[] =>
  elementsIn(element).flatMap((child) => [child, ...descendantsOf(child)]);

export const textIn = ({ children }: XmlElement): string =>
  children.map((child) => (typeof child === 'string' ? child : textIn(child))).join('');

/**
 * Yields the elements of a UTF-8 file that `isRow` accepts, a few at a time. The parser knows only
 * XML's five predefined entities, so it neither opens other files nor expands anything.
 */
export async function* xmlRows(
  path: string,
  label: string,
  isRow: (element: XmlElement) => boolean,
): AsyncIterable<XmlElement[]> {
  const { SaxesParser } = lazyRequire('saxes') as typeof import('saxes');
  const parser = new SaxesParser({ xmlns: true });
  const open: XmlElement[] = [];
  let depth = 0;
  let lastEnd = 0;
  let rows: XmlElement[] = [];
  parser.on('opentag', ({ local, uri, attributes }) => {
    if (++depth > MAX_DEPTH) parser.fail(`it is nested over ${MAX_DEPTH} deep.`);
    const element = {
      name: local,
      uri,
      attributes: new Map(Object.values(attributes).map(({ name, value }) => [name, value])),
      children: [],
    };
    open.at(-1)?.children.push(element);
    if (open.length > 0 || isRow(element)) open.push(element);
  });
  for (const event of ['text', 'cdata'] as const) {
    parser.on(event, (text) => open.at(-1)?.children.push(text));
  }
  parser.on('closetag', () => {
    depth--;
    const closed = open.pop();
    if (open.length > 0) return;
    lastEnd = parser.position;
    if (!closed) return;
    for (const row of [closed, ...descendantsOf(closed).filter(isRow)]) rows.push(row);
  });
  try {
    let read = 0;
    for await (const chunk of createReadStream(path, 'utf8') as AsyncIterable<string>) {
      parser.write(chunk);
      read += chunk.length;
      if (read - lastEnd > MAX_LINE_BYTES) parser.fail('a row is over 16 MB.');
      yield rows;
      rows = [];
    }
    parser.close();
  } catch (cause) {
    if (cause instanceof TenonError || (cause as NodeJS.ErrnoException).syscall) throw cause;
    const reason = messageOf(cause).replace(/^(\d+):\d+:/, 'line $1:');
    throw invalidData(
      `${label} cannot be read as XML: ${reason}`,
      reason.includes('entity')
        ? 'Write the character itself, or &amp; for an ampersand. Declared entities are never expanded.'
        : 'Correct the file, or copy it again.',
      cause,
    );
  }
}
