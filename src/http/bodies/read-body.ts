import { AsyncResource } from 'node:async_hooks';
import type { IncomingMessage } from 'node:http';
import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate } from 'node:zlib';
import {
  BadRequestError,
  formatSize,
  HttpError,
  isThenable,
  overloaded,
} from '../../core/index.js';
import type { Exchange } from '../context/exchange.js';

/**
 * How much of a refused body is read and thrown away. Many clients read no response until they have
 * sent everything, and would see a reset connection instead of the error.
 */
const MAX_DISCARDED_BYTES = 32 * 1024 * 1024;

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
  req.resume();
  req.on('data', (chunk: Buffer) => {
    discarded += chunk.length;
    if (discarded > MAX_DISCARDED_BYTES) req.destroy();
  });
}

export function tooLarge(limit: number): HttpError {
  return new HttpError(413, `The body is larger than ${formatSize(limit)}.`, {
    code: 'BODY_TOO_LARGE',
  });
}

export const aborted = (): HttpError =>
  new BadRequestError('The request was aborted.', { code: 'REQUEST_ABORTED' });

type Settle = (value: unknown) => void;

function collect(
  { req, host: { load } }: Exchange,
  limit: number,
  done: (bytes: Buffer) => void,
  fail: Settle,
): void {
  if (req.destroyed) return fail(aborted());
  /** This becomes undefined once the reading has ended or failed. */
  let chunks: Buffer[] | undefined = [];
  let size = 0;
  const stop = (): Buffer[] | undefined => {
    const held = chunks;
    if (held) load.resizeBuffer(size, 0);
    chunks = undefined;
    return held;
  };
  req.on('data', (chunk: Buffer) => {
    if (!chunks) return;
    const fits = load.resizeBuffer(size, size + chunk.length);
    size += chunk.length;
    if (fits && size <= limit) chunks.push(chunk);
    else if (stop()) fail(size > limit ? tooLarge(limit) : overloaded());
  });
  req.on('end', () => {
    const received = stop();
    if (!received) return;
    const onlyChunk = received.length === 1 ? received[0] : undefined;
    done(onlyChunk ?? Buffer.concat(received));
  });
  req.on('error', () => {
    if (stop()) fail(aborted());
  });
}

/**
 * Reads a body when it is awaited, and resolves to what `use` returns. It is a thenable, because
 * the three real promises that this would take cost 4% of a small request.
 */
class BodyRead extends AsyncResource {
  constructor(
    private readonly exchange: Exchange,
    private readonly limit: number,
    private readonly use: (bytes: Buffer) => unknown,
  ) {
    super('TenonBody');
  }

  then(resolve: Settle, reject: Settle): void {
    const finish = (bytes: Buffer): void => {
      let result: unknown;
      try {
        result = this.use(bytes);
      } catch (error) {
        return reject(error);
      }
      if (isThenable(result)) result.then(resolve, reject);
      else resolve(result);
    };
    collect(
      this.exchange,
      this.limit,
      (bytes) => this.runInAsyncScope(finish, null, bytes),
      (error) => this.runInAsyncScope(reject, null, error),
    );
  }
}

/** Hands the body's bytes, decompressed, to `use`. The limit holds both before and after decompression. */
export function readBody(
  exchange: Exchange,
  limit: number,
  use: (bytes: Buffer) => unknown,
): unknown {
  const { 'content-length': length, 'content-encoding': encoding } = exchange.req.headers;
  if (Number(length) > limit) throw tooLarge(limit);
  if (encoding === undefined || encoding === 'identity') return new BodyRead(exchange, limit, use);
  const decompress = DECOMPRESSORS.get(encoding.toLowerCase());
  if (!decompress) {
    const accepted = [...DECOMPRESSORS.keys()].join(', ');
    throw new HttpError(415, `The content encoding must be one of: ${accepted}.`, {
      headers: { 'accept-encoding': accepted },
    });
  }
  const refuse = (cause: unknown): never => {
    if ((cause as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit);
    throw new BadRequestError(`The body is not valid ${encoding} data.`, {
      cause,
      code: 'MALFORMED_BODY',
    });
  };
  return new BodyRead(exchange, limit, (compressed) =>
    exchange.host.load
      .oneAtATime(() => decompress(compressed, { maxOutputLength: limit }))
      .then(use, refuse),
  );
}
