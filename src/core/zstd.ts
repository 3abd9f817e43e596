import { requirePeer } from './optional-peer.js';

type Zstd = Record<'compress' | 'decompress', (bytes: Buffer) => Promise<Buffer>>;

/**
 * Loads the zstd package. Its version is pinned, because later ones download a binary on install.
 */
export const loadZstd = (purpose: string): Promise<Zstd> =>
  requirePeer('@mongodb-js/zstd@1.2.2', purpose);

const MAGIC_NUMBER = 0xfd2fb528;
const MAGIC_NUMBER_BYTES = 4;
const BLOCK_HEADER_BYTES = 3;
const CHECKSUM_BYTES = 4;
const MAX_BLOCK_BYTES = 128 * 1024;
const RLE_BLOCK = 1;
const COMPRESSED_BLOCK = 2;

/** Returns the size of a frame header, which its first byte determines. */
function frameHeaderBytes(descriptor: number): number {
  const singleSegmentFlag = (descriptor >> 5) & 1;
  const windowDescriptorBytes = 1 - singleSegmentFlag;
  const dictionaryIdBytes = [0, 1, 2, 4][descriptor & 3] ?? 0;
  const contentSizeBytes = [singleSegmentFlag, 2, 4, 8][descriptor >> 6] ?? 0;
  return 1 + windowDescriptorBytes + dictionaryIdBytes + contentSizeBytes;
}

/**
 * Returns the most bytes that zstd frames can unpack to, from their block headers (RFC 8878,
 * section 3.1.1). It throws if the frames are cut short.
 */
export function zstdBound(bytes: Buffer): number {
  let offset = 0;
  let bound = 0;
  do {
    if (bytes.readUInt32LE(offset) !== MAGIC_NUMBER) {
      throw new Error('no frame begins where one should');
    }
    offset += MAGIC_NUMBER_BYTES;
    const descriptor = bytes.readUInt8(offset);
    offset += frameHeaderBytes(descriptor);
    let isLastBlock = false;
    while (!isLastBlock) {
      const header = bytes.readUIntLE(offset, BLOCK_HEADER_BYTES);
      const blockType = (header >> 1) & 3;
      const size = header >> 3;
      isLastBlock = (header & 1) === 1;
      bound += blockType === COMPRESSED_BLOCK ? MAX_BLOCK_BYTES : size;
      offset += BLOCK_HEADER_BYTES + (blockType === RLE_BLOCK ? 1 : size);
    }
    const hasChecksum = (descriptor & 4) !== 0;
    if (hasChecksum) offset += CHECKSUM_BYTES;
  } while (offset < bytes.length);
  return bound;
}
