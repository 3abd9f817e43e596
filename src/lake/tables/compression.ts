import type { ParquetTuning } from '../engine/session.js';

const CODECS = ['snappy', 'gzip', 'zstd', 'uncompressed'] as const;

/**
 * Returns the codec that a table property names. For a codec that Tenon does not write it returns
 * undefined, so that the default is used.
 */
export function compressionNamed(name: string | undefined): ParquetTuning['compression'] {
  const wanted = name?.trim().toLowerCase();
  return wanted === 'none' ? 'uncompressed' : CODECS.find((codec) => codec === wanted);
}
