import type { Readable } from 'node:stream';
import type { Busboy } from 'busboy';
import {
  BadRequestError,
  formatSize,
  HttpError,
  isAmongTypes,
  messageOf,
  overloaded,
  ValidationError,
} from '../../core/index.js';
import type { Exchange } from '../context/exchange.js';
import { library } from '../server/libraries.js';
import type { FileRule } from './body-plan.js';
import { FormValues, MAX_FORM_FIELDS } from './form-values.js';
import { aborted, tooLarge } from './read-body.js';
import { ReplacementCount } from './replacement-count.js';
import { Upload } from './upload.js';

/**
 * These match how files of the commonest types begin, read as Latin-1. They are checked because a
 * client can declare any type.
 */
const SIGNATURES = new Map([
  ['image/png', /^\x89PNG\r\n/],
  ['image/jpeg', /^\xff\xd8\xff/],
  ['image/gif', /^GIF8[79]a/],
  ['image/webp', /^RIFF.{4}WEBP/s],
  ['application/pdf', /%PDF-/],
]);
const SIGNATURE_BYTES = 1024;
/** This much is allowed for the boundary and headers of each part. */
const PART_OVERHEAD_BYTES = 1024;

function refusal(field: string, code: string, predicate: string, status = 422): HttpError {
  const message = `${field} ${predicate}`;
  const errors = [{ in: 'body' as const, field, code, message }];
  return status === 422
    ? new ValidationError(message, { errors })
    : new HttpError(status, message, { errors, code: 'FILE_TOO_LARGE' });
}

const undecodable = (): HttpError =>
  new BadRequestError('A field of the form has text that could not be decoded. Send UTF-8.', {
    code: 'MALFORMED_BODY',
  });

const malformed = (cause: unknown): HttpError =>
  new BadRequestError(`The multipart body is malformed: ${messageOf(cause)}`, {
    cause,
    code: 'MALFORMED_BODY',
  });

/** Returns the size of the largest body that could keep to both the body limit and the file rules. */
function maxTotalBytes(rules: ReadonlyMap<string, FileRule>, limit: number): number {
  let total = limit + 64 * PART_OVERHEAD_BYTES;
  for (const { maxSize, maxCount } of rules.values()) {
    total += (maxSize + PART_OVERHEAD_BYTES) * maxCount;
  }
  return total;
}

/** Reads one multipart body. A file that breaks its field's rule stops the reading at once. */
export class MultipartReader {
  readonly #values = new FormValues();
  readonly #counts = new Map<string, number>();
  readonly #uploads: Upload[] = [];
  /**
   * What is left of the body limit, which counts everything except the files that a field asks for.
   */
  #bytesLeft: number;
  /** How many U+FFFD the parts hold, once busboy has decoded their text. */
  #replacements = 0;
  /** How many U+FFFD the client really sent. */
  readonly #sentReplacements = new ReplacementCount();
  readonly #maxTotalBytes: number;
  #receivedBytes = 0;
  /** How much of the body counts against the app's limit on buffered bodies. */
  #bufferedBytes = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly rules: ReadonlyMap<string, FileRule>,
    private readonly limit: number,
  ) {
    this.#bytesLeft = limit;
    this.#maxTotalBytes = maxTotalBytes(rules, limit);
  }

  async read(): Promise<FormValues> {
    const { req, host } = this.exchange;
    if (req.headers['content-encoding'] !== undefined) {
      throw new HttpError(415, 'A multipart body cannot be compressed.');
    }
    let parser: Busboy | undefined;
    let onData: ((chunk: Buffer) => void) | undefined;
    try {
      await new Promise<void>((resolve, reject) => {
        parser = this.#createParser();
        this.#collectParts(parser, resolve, reject);
        this.exchange.onClosed(() => reject(aborted()));
        onData = (chunk) => this.#countChunk(chunk, reject);
        req.on('data', onData).pipe(parser);
      });
    } catch (error) {
      req.unpipe().resume();
      parser?.destroy();
      throw error;
    } finally {
      if (onData) req.off('data', onData);
      host.load.resizeBuffer(this.#bufferedBytes, 0);
    }
    // busboy puts U+FFFD in place of bytes that are not UTF-8, which shows as more than were sent.
    if (this.#replacements > this.#sentReplacements.value) throw undecodable();
    return this.#values;
  }

  #createParser(): Busboy {
    try {
      return library('busboy')({
        headers: this.exchange.req.headers,
        defParamCharset: 'utf8',
        limits: { fieldSize: this.limit + 1, parts: MAX_FORM_FIELDS + 1 },
      });
    } catch (error) {
      throw malformed(error);
    }
  }

  /** Stores each field and file that the parser finds, and calls `done` once all are complete. */
  #collectParts(parser: Busboy, done: () => void, fail: (error: unknown) => void): void {
    const files: Promise<void>[] = [];
    const failAsMalformed = (cause: unknown): void => fail(malformed(cause));
    parser.on('field', (name: string | undefined, text) => {
      Promise.resolve()
        .then(() => this.#addField(name ?? '', text))
        .catch(fail);
    });
    parser.on('file', (name: string | undefined, stream, { filename, mimeType }) => {
      stream.on('error', failAsMalformed);
      const field = this.#fileField(name ?? '');
      files.push(this.#readFile(field, stream, filename, mimeType).catch(fail));
    });
    parser.on('partsLimit', () => fail(FormValues.tooMany()));
    parser.on('error', failAsMalformed);
    parser.on('finish', () => void Promise.all(files).then(done));
  }

  /** Counts a chunk of the raw body against the app's memory and the largest possible size. */
  #countChunk(chunk: Buffer, fail: (error: unknown) => void): void {
    this.#receivedBytes += chunk.length;
    this.#sentReplacements.add(chunk);
    const onDisk = this.#uploads.reduce((sum, upload) => sum + upload.bytesOnDisk, 0);
    const inMemory = this.#receivedBytes - onDisk;
    const fits = this.exchange.host.load.resizeBuffer(this.#bufferedBytes, inMemory);
    this.#bufferedBytes = inMemory;
    if (!fits) fail(overloaded());
    if (this.#receivedBytes > this.#maxTotalBytes) fail(tooLarge(this.#maxTotalBytes));
  }

  #spend(bytes: number): void {
    this.#bytesLeft -= bytes;
    if (this.#bytesLeft < 0) throw tooLarge(this.limit);
  }

  /** Adds a text field. busboy gives no text for a charset that it does not know. */
  #addField(name: string, text: string | undefined): void {
    if (text === undefined) throw undecodable();
    this.#replacements += text.split('\ufffd').length - 1;
    this.#spend(Buffer.byteLength(name + text));
    this.#values.add(name, text);
  }

  /** The files of a list may come as `photos[]` or `photos[0]`. */
  #fileField(name: string): string {
    return this.rules.has(name) ? name : name.replace(/\[\d*\]$/, '');
  }

  async #readFile(
    field: string,
    stream: Readable,
    filename: string | undefined,
    type: string,
  ): Promise<void> {
    const rule = this.rules.get(field);
    // A browser sends a nameless, empty part for a file input that was left empty.
    const upload = rule && filename ? this.#startUpload(field, rule, filename, type) : undefined;
    const replacements = new ReplacementCount();
    let firstBytes = '';
    for await (const chunk of stream as AsyncIterable<Buffer>) {
      replacements.add(chunk);
      if (rule && !upload && chunk.length > 0) {
        throw refusal(field, 'required', 'must have a file name');
      }
      if (!rule || !upload) {
        this.#spend(chunk.length);
      } else if (upload.size + chunk.length > rule.maxSize) {
        throw refusal(field, 'maxSize', `must be at most ${formatSize(rule.maxSize)}`, 413);
      }
      firstBytes += chunk.toString('latin1', 0, SIGNATURE_BYTES - firstBytes.length);
      await upload?.append(chunk);
    }
    this.#replacements += replacements.value;
    await upload?.finish();
    if (upload && rule?.types && SIGNATURES.get(type)?.test(firstBytes) === false) {
      throw refusal(field, 'fileType', `is declared as ${type}, but is not`);
    }
  }

  #startUpload(
    field: string,
    { maxCount, types }: FileRule,
    filename: string,
    type: string,
  ): Upload {
    const count = (this.#counts.get(field) ?? 0) + 1;
    this.#counts.set(field, count);
    if (count > maxCount) {
      const noun = maxCount === 1 ? 'file' : 'files';
      throw refusal(field, 'maxItems', `must have at most ${maxCount} ${noun}`);
    }
    if (types && !isAmongTypes(type, types)) {
      throw refusal(field, 'fileType', `must be of type ${types.join(', ')}`);
    }
    // The HTML standard has browsers send a quotation mark as %22.
    const upload = new Upload(filename.replaceAll('%22', '"'), type, types);
    this.exchange.scope.defer(() => upload.dispose());
    this.#uploads.push(upload);
    this.#values.add(field, upload);
    return upload;
  }
}
