// A workbook is a zip archive of XML parts (ECMA-376 part 2). Each part is unpacked and parsed as a stream.
import { readFile, stat } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import type { Entry, ZipFile } from 'yauzl';
import { formatSize, lazyRequire, markedEncoding, messageOf } from '../../../core/index.js';
import { invalidData } from '../../errors.js';
import { readBytes } from '../text-file.js';

const MAX_UNPACKED_BYTES = 512 * 1024 * 1024;
const MAX_PARTS = 65_535;
const MAX_DEPTH = 200;
/** XLS files and workbooks with a password are both compound files, which begin with these bytes. */
const COMPOUND_FILE = 'd0cf11e0';

/** XML forbids control characters, and anything before its declaration. Exports have both, and no value depends on it. */
const HARMLESS_FAULT =
  /: (disallowed character|an XML declaration must be at the start of the document)\.$/;
/** The record that ends a zip archive, and its size up to the length of its comment. */
const END_RECORD = { signature: 'PK\x05\x06', bytes: 22 };

export type Attributes = Readonly<Record<string, string | undefined>>;

/**
 * Receives the elements of a part. Names have no namespace prefix, so strict and transitional OOXML
 * read alike.
 */
export interface XmlListener {
  open(name: string, attributes: Attributes, parent: string | undefined): void;
  text?(text: string): void;
  close?(name: string): void;
}

export interface Archive {
  has(part: string): boolean;
  /** Parses a part. It awaits `afterChunk` each time that a piece of the part has been parsed. */
  parse(part: string, listener: XmlListener, afterChunk?: () => Promise<void>): Promise<void>;
  close(): void;
}

export const withoutPrefix = (name: string): string => name.slice(name.indexOf(':') + 1);

/** Part names are compared without regard to case, and some writers use the separators of Windows. */
const keyOf = (part: string): string => part.replaceAll('\\', '/').replace(/^\//, '').toLowerCase();

async function* textOf(zip: ZipFile, entry: Entry): AsyncIterable<string> {
  let decoder: InstanceType<typeof TextDecoder> | undefined;
  let checksum = 0;
  for await (const chunk of (await zip.openReadStreamPromise(entry)) as AsyncIterable<Buffer>) {
    checksum = crc32(chunk, checksum);
    decoder ??= new TextDecoder(markedEncoding(chunk), { fatal: true });
    yield decoder.decode(chunk, { stream: true });
  }
  if (checksum !== entry.crc32) {
    throw new Error(`${entry.fileNameRaw.toString()} does not match its checksum.`);
  }
}

/** The parser knows no entity but XML's own five, so it neither opens other files nor expands anything. */
function parserFor(
  part: string,
  listener: XmlListener,
): { write(text: string): void; close(): void } {
  const { SaxesParser } = lazyRequire('saxes') as typeof import('saxes');
  const parser = new SaxesParser({ xmlns: false, fileName: part } as const);
  const openElements: string[] = [];
  parser.on('opentag', (tag) => {
    const name = withoutPrefix(tag.name);
    listener.open(name, tag.attributes, openElements[openElements.length - 1]);
    if (openElements.push(name) > MAX_DEPTH) parser.fail(`it is nested over ${MAX_DEPTH} deep.`);
  });
  parser.on('error', (error) => {
    if (!HARMLESS_FAULT.test(error.message)) throw error;
  });
  parser.on('text', (text) => listener.text?.(text));
  parser.on('cdata', (text) => listener.text?.(text));
  parser.on('closetag', () => {
    const name = openElements.pop() ?? '';
    listener.close?.(name);
  });
  return parser;
}

/** The zip library fails an entry that unpacks to more than its stated size, so these sizes can be trusted. */
async function entriesOf(zip: ZipFile, label: string): Promise<Map<string, Entry>> {
  if (zip.entryCount > MAX_PARTS) throw new Error(`it has more than ${MAX_PARTS} parts.`);
  const entries = new Map<string, Entry>();
  let unpackedBytes = 0;
  for await (const entry of zip.eachEntry()) {
    entries.set(keyOf(entry.fileNameRaw.toString()), entry);
    unpackedBytes += entry.uncompressedSize;
  }
  if (unpackedBytes > MAX_UNPACKED_BYTES) {
    throw invalidData(
      `${label} holds more than ${formatSize(MAX_UNPACKED_BYTES)}.`,
      'Save it as CSV.',
    );
  }
  return entries;
}

async function checkSignature(path: string, label: string): Promise<void> {
  const signature = await readBytes(path, 4);
  if (signature.length === 0) throw invalidData(`${label} is empty.`, 'Copy it again.');
  if (signature.toString('hex') === COMPOUND_FILE) {
    throw invalidData(
      `${label} is not an XLSX workbook. It is in the older XLS format, or has a password.`,
      'Save it as XLSX with no password.',
    );
  }
  if (!signature.toString('latin1').startsWith('PK')) {
    throw invalidData(
      `${label} is not an XLSX workbook. It may be text, such as CSV or HTML.`,
      'Save it as XLSX, or set the option format.',
    );
  }
}

async function openZip(path: string): Promise<ZipFile> {
  const yauzl = lazyRequire('yauzl') as typeof import('yauzl');
  const options = { autoClose: false, decodeStrings: false };
  try {
    return await yauzl.openPromise(path, options);
  } catch (error) {
    // A web server may append a line break or a page to a download, which the library takes for a wrong comment.
    const hasTrailingBytes = /comment length/i.test(messageOf(error));
    if (!hasTrailingBytes || (await stat(path)).size > MAX_UNPACKED_BYTES) throw error;
    const bytes = await readFile(path);
    const end = bytes.lastIndexOf(END_RECORD.signature, undefined, 'latin1') + END_RECORD.bytes;
    return yauzl.fromBufferPromise(bytes.subarray(0, end).fill(0, end - 2), options);
  }
}

export async function openArchive(
  path: string,
  label: string,
  signal: AbortSignal | undefined,
): Promise<Archive> {
  await checkSignature(path, label);
  const zip = await openZip(path);
  const entries = await entriesOf(zip, label).catch((error: unknown) => {
    zip.close();
    throw error;
  });
  return {
    has: (part) => entries.has(keyOf(part)),
    async parse(part, listener, afterChunk) {
      const entry = entries.get(keyOf(part));
      if (!entry) throw new Error(`it lacks its part ${part}.`);
      const parser = parserFor(part, listener);
      for await (const text of textOf(zip, entry)) {
        signal?.throwIfAborted();
        parser.write(text);
        await afterChunk?.();
      }
      parser.close();
    },
    close: () => zip.close(),
  };
}
