import type { ParquetTuning } from '../engine/session.js';

const CODECS = ['snappy', 'gzip', 'zstd', 'uncompressed'] as const;

/** The codec that a table's property names. Undefined for one that Tenon does not write, which gives the default. */
export function compressionNamed(name: string | undefined): ParquetTuning['compression'] {
  const wanted = name?.trim().toLowerCase();
  return wanted === 'none' ? 'uncompressed' : CODECS.find((codec) => codec === wanted);
}
