import { randomBytes, randomUUID } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdir, open, rm, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { extname, join, resolve } from 'node:path';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import {
  decodeText,
  EncodingError,
  isAmongTypes,
  UploadedFile,
  ValidationError,
} from '../../core/index.js';
import { library } from '../server/libraries.js';

/** A file up to this size stays in memory. */
const MAX_IN_MEMORY_BYTES = 256 * 1024;
const MAX_STEM_LENGTH = 50;

/** An upload as it arrives: in memory while it is small, and then in a temporary file. */
export class Upload extends UploadedFile {
  size = 0;
  #chunks: Buffer[] = [];
  #path: string | undefined;
  #handle: Promise<FileHandle> | undefined;
  #isDisposed = false;

  /** `types` are the media types that the upload's field allows. */
  constructor(
    readonly name: string,
    readonly type: string,
    private readonly types: readonly string[] | undefined,
  ) {
    super();
  }

  get bytesOnDisk(): number {
    return this.#path === undefined ? 0 : this.size;
  }

  async append(chunk: Buffer): Promise<void> {
    if (this.#isDisposed) return;
    this.size += chunk.length;
    this.#chunks.push(chunk);
    if (this.size <= MAX_IN_MEMORY_BYTES) return;
    this.#path ??= join(tmpdir(), `tenon-upload-${randomUUID()}`);
    this.#handle ??= open(this.#path, 'wx', 0o600);
    const handle = await this.#handle;
    await handle.appendFile(Buffer.concat(this.#chunks.splice(0)));
  }

  async finish(): Promise<void> {
    await (await this.#handle)?.close();
  }

  async dispose(): Promise<void> {
    this.#isDisposed = true;
    await this.finish().catch(() => undefined);
    if (this.#path !== undefined) await rm(this.#path, { force: true });
  }

  stream(): Readable {
    // This throws for a file in memory too, so that the mistake shows with a small file.
    if (this.#isDisposed) {
      throw new Error(
        'An uploaded file is used after its request has ended. Save it first, or use context.afterResponse.',
      );
    }
    return this.#path === undefined
      ? Readable.from(this.#chunks, { objectMode: false })
      : createReadStream(this.#path);
  }

  async bytes(): Promise<Buffer> {
    return buffer(this.stream());
  }

  async text(encoding?: string): Promise<string> {
    try {
      return decodeText(await this.bytes(), encoding);
    } catch (cause) {
      if (!(cause instanceof EncodingError)) throw cause;
      throw new ValidationError(`The file ${cause.message}. Save it as UTF-8.`, {
        cause,
        code: 'INVALID_ENCODING',
      });
    }
  }

  async saveTo(folder: string): Promise<{ name: string; path: string }> {
    const name = `${randomBytes(8).toString('hex')}-${this.#safeName()}`;
    const path = resolve(folder, name);
    await mkdir(folder, { recursive: true });
    try {
      await pipeline(this.stream(), createWriteStream(path, { flags: 'wx' }));
    } catch (error) {
      await rm(path, { force: true });
      throw error;
    }
    return { name, path };
  }

  /**
   * Builds a name with one extension. An extension that the field does not allow is replaced, so
   * that a picture cannot be served later as a page.
   */
  #safeName(): string {
    const { lookup, extension } = library('mime-types');
    const suffix = /^\.[a-z\d]{1,10}$/.exec(extname(this.name).toLowerCase())?.[0] ?? '';
    const isAllowed = !this.types || isAmongTypes(lookup(suffix) || '', this.types);
    const safeSuffix = isAllowed ? suffix : `.${extension(this.type) || 'bin'}`;
    const stem = this.name.slice(0, this.name.length - suffix.length).normalize('NFC');
    const words = stem.match(/[\p{L}\p{M}\p{N}]+/gu) ?? ['file'];
    const safeStem = Array.from(words.join('-')).slice(0, MAX_STEM_LENGTH).join('');
    return safeStem + safeSuffix;
  }
}
