import { requirePeer } from './optional-peer.js';

type Zstd = Record<'compress' | 'decompress', (bytes: Buffer) => Promise<Buffer>>;

/** Later versions download their binary when they are installed. */
export const loadZstd = (purpose: string): Promise<Zstd> =>
  requirePeer('@mongodb-js/zstd@1.2.2', purpose);

const MAGIC = 0xfd2fb528;
const RUN = 1;
const COMPRESSED = 2;
const LARGEST_BLOCK = 128 * 1024;

/** The most that these frames can unpack to, from their block headers (RFC 8878, section 3.1.1). It throws if they are cut short. */
export function zstdBound(bytes: Buffer): number {
  let at = 0;
  let bound = 0;
  do {
    if (bytes.readUInt32LE(at) !== MAGIC) throw new Error('no frame begins where one should');
    const flags = bytes.readUInt8(at + 4);
    const isOneSegment = (flags >> 5) & 1;
    at +=
      5 +
      (1 - isOneSegment) +
      ([0, 1, 2, 4][flags & 3] ?? 0) +
      ([isOneSegment, 2, 4, 8][flags >> 6] ?? 0);
    for (let isLast = false; !isLast;) {
      const header = bytes.readUIntLE(at, 3);
      const kind = (header >> 1) & 3;
      const size = header >> 3;
      isLast = (header & 1) === 1;
      bound += kind === COMPRESSED ? LARGEST_BLOCK : size;
      at += 3 + (kind === RUN ? 1 : size);
    }
    at += flags & 4;
  } while (at < bytes.length);
  return bound;
}
