import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';
import bytes from 'bytes';
import { BadRequestError, HttpError } from '../core/index.js';

/**
 * How much of a refused body is read and thrown away. Many clients read no response until they have
 * sent everything, and would see a reset connection instead of the error.
 */
const MAX_DISCARDED = 32 * 1024 * 1024;

const DECOMPRESSORS = new Map([
  ['gzip', promisify(gunzip)],
  ['deflate', promisify(inflate)],
  ['br', promisify(brotliDecompress)],
]);

export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

export function discardBody(req: IncomingMessage): void {
  let discarded = 0;
  req.on('data', (chunk: Buffer) => {
    discarded += chunk.length;
    if (discarded > MAX_DISCARDED) req.destroy();
  });
}

function tooLarge(limit: number): HttpError {
  return new HttpError(
    413,
    `The body is larger than ${bytes.format(limit, { unitSeparator: ' ' }) ?? limit}.`,
    { code: 'BODY_TOO_LARGE' },
  );
}

const aborted = (): HttpError =>
  new BadRequestError('The request was aborted.', { code: 'REQUEST_ABORTED' });

function collect(req: IncomingMessage, limit: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    if (req.destroyed) throw aborted();
    const chunks: Buffer[] = [];
    let size = 0;
    const onData = (chunk: Buffer): void => {
      size += chunk.length;
      if (size <= limit) {
        chunks.push(chunk);
        return;
      }
      req.off('data', onData);
      chunks.length = 0;
      reject(tooLarge(limit));
    };
    req.on('data', onData);
    req.on('end', () => resolve((chunks.length === 1 && chunks[0]) || Buffer.concat(chunks)));
    req.on('error', () => reject(aborted()));
  });
}

/** The body's bytes, decompressed. The limit holds both before and after decompression. */
export function readBody(req: IncomingMessage, limit: number): Promise<Buffer> {
  const { 'content-length': length, 'content-encoding': encoding } = req.headers;
  if (Number(length) > limit) throw tooLarge(limit);
  if (encoding === undefined || encoding === 'identity') return collect(req, limit);
  const decompress = DECOMPRESSORS.get(encoding.toLowerCase());
  if (!decompress) {
    const accepted = [...DECOMPRESSORS.keys()].join(', ');
    throw new HttpError(415, `The content encoding must be one of: ${accepted}.`, {
      headers: { 'accept-encoding': accepted },
    });
  }
  return collect(req, limit).then((packed) =>
    decompress(packed, { maxOutputLength: limit }).catch((cause: unknown) => {
      if ((cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit);
      throw new BadRequestError(`The body is not valid ${encoding} data.`, {
        cause,
        code: 'MALFORMED_BODY',
      });
    }),
  );
}
