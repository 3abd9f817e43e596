import type { Readable } from 'node:stream';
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

/** What one field of a body allows of its files. */

/** How files of the commonest types begin, as Latin-1. A client can declare any type it likes. */
const SIGNATURES = new Map([
  ['image/png', /^\x89PNG\r\n/],
  ['image/jpeg', /^\xff\xd8\xff/],
  ['image/gif', /^GIF8[79]a/],
  ['image/webp', /^RIFF.{4}WEBP/s],
  ['application/pdf', /%PDF-/],
]);
const SIGNATURE_LENGTH = 1024;
/** Room for the boundary and headers of each part. */
const PART_OVERHEAD = 1024;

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

/** Reads one multipart body. A file that breaks its field's rule stops the reading at once. */
export class MultipartReader {
  readonly #values = new FormValues();
  readonly #counts = new Map<string, number>();
  readonly #uploads: Upload[] = [];
  /** What is left of the body limit, which counts everything but the files that a field asks for. */
  #room: number;
  /** How many U+FFFD the parts hold, once busboy has decoded their text. */
  #replacements = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly rules: ReadonlyMap<string, FileRule>,
    private readonly limit: number,
  ) {
    this.#room = limit;
  }

  async read(): Promise<FormValues> {
    const { exchange, rules, limit } = this;
    const { req } = exchange;
    const most = [...rules.values()].reduce(
      (sum, { maxSize, maxCount }) => sum + (maxSize + PART_OVERHEAD) * maxCount,
      limit + 64 * PART_OVERHEAD,
    );
    if (req.headers['content-encoding'] !== undefined) {
      throw new HttpError(415, 'A multipart body cannot be compressed.');
    }
    const files: Promise<void>[] = [];
    let parser: ReturnType<ReturnType<typeof library<'busboy'>>> | undefined;
    const { load } = exchange.host;
    let received = 0;
    let held = 0;
    const sentReplacements = new ReplacementCount();
    let count: ((chunk: Buffer) => void) | undefined;
    try {
      await new Promise((resolve, reject) => {
        const malformed = (cause: unknown): void =>
          reject(
            new BadRequestError(`The multipart body is malformed: ${messageOf(cause)}`, {
              cause,
              code: 'MALFORMED_BODY',
            }),
          );
        const guard = (work: () => void): void => void Promise.resolve().then(work).catch(reject);
        try {
          parser = library('busboy')({
            headers: req.headers,
            defParamCharset: 'utf8',
            limits: { fieldSize: limit + 1, parts: MAX_FORM_FIELDS + 1 },
          });
        } catch (error) {
          return malformed(error);
        }
        parser.on('field', (name: string | undefined, text) =>
          guard(() => this.#field(name ?? '', text)),
        );
        parser.on('file', (name: string | undefined, stream, { filename, mimeType }) => {
          stream.on('error', malformed);
          files.push(
            this.#file(this.#fileField(name ?? ''), stream, filename, mimeType).catch(reject),
          );
        });
        parser.on('partsLimit', () => reject(FormValues.tooMany()));
        parser.on('error', malformed).on('finish', () => void Promise.all(files).then(resolve));
        exchange.onClosed(() => reject(aborted()));
        count = (chunk) => {
          received += chunk.length;
          sentReplacements.add(chunk);
          const inMemory = this.#uploads.reduce((rest, file) => rest - file.bytesOnDisk, received);
          if (!load.buffer(held, (held = inMemory))) reject(overloaded());
          if (received > most) reject(tooLarge(most));
        };
        req.on('data', count).pipe(parser);
      });
    } catch (error) {
      req.unpipe().resume();
      parser?.destroy();
      throw error;
    } finally {
      if (count) req.off('data', count);
      load.buffer(held, 0);
    }
    // busboy puts U+FFFD in place of bytes that are not UTF-8, which shows as more than were sent.
    if (this.#replacements > sentReplacements.value) throw undecodable();
    return this.#values;
  }

  #spend(bytes: number): void {
    if ((this.#room -= bytes) < 0) throw tooLarge(this.limit);
  }

  /** busboy gives no text for a charset that it does not know. */
  #field(name: string, text: string | undefined): void {
    if (text === undefined) throw undecodable();
    this.#replacements += text.split('\ufffd').length - 1;
    this.#spend(Buffer.byteLength(name + text));
    this.#values.add(name, text);
  }

  /** The files of a list may come as `photos[]` or `photos[0]`. */
  #fileField(name: string): string {
    return this.rules.has(name) ? name : name.replace(/\[\d*\]$/, '');
  }

  async #file(
    field: string,
    stream: Readable,
    filename: string | undefined,
    type: string,
  ): Promise<void> {
    const rule = this.rules.get(field);
    // A browser sends a nameless, empty part for a file input that was left empty.
    const upload = rule && filename ? this.#begin(field, rule, filename, type) : undefined;
    const replacements = new ReplacementCount();
    let start = '';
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
      start += chunk.toString('latin1', 0, SIGNATURE_LENGTH - start.length);
      await upload?.append(chunk);
    }
    this.#replacements += replacements.value;
    await upload?.finish();
    if (upload && rule?.types && SIGNATURES.get(type)?.test(start) === false) {
      throw refusal(field, 'fileType', `is declared as ${type}, but is not`);
    }
  }

  #begin(field: string, { maxCount, types }: FileRule, filename: string, type: string): Upload {
    const count = (this.#counts.get(field) ?? 0) + 1;
    this.#counts.set(field, count);
    if (count > maxCount) {
      throw refusal(
        field,
        'maxItems',
        `must have at most ${maxCount} ${maxCount === 1 ? 'file' : 'files'}`,
      );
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
