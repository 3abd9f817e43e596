// Reads the portable format of Roaring bitmaps, as RoaringFormatSpec describes it.

/** Consecutive numbers of a bitmap. */
export type Run = [first: number, last: number];

const COOKIE_WITH_RUNS = 12_347;
const COOKIE_WITHOUT_RUNS = 12_346;
/** A container holds the numbers that share their upper 16 bits. */
const CONTAINER_RANGE = 65_536;
const MAX_CONTAINERS = 65_536;
/** A container with more numbers than this is a bitset. */
const MAX_ARRAY_SIZE = 4096;
/** With runs, a bitmap of fewer containers has no table of offsets. */
const MIN_CONTAINERS_FOR_OFFSETS = 4;

const hasBit = (byte: number, bit: number): boolean => ((byte >> bit) & 1) === 1;

class BitmapReader {
  readonly runs: Run[] = [];

  constructor(
    private readonly bytes: Buffer,
    private position: number,
  ) {}

  readInteger(byteCount: 1 | 2 | 4): number {
    const value = this.bytes.readUIntLE(this.position, byteCount);
    this.position += byteCount;
    return value;
  }

  /** Reads a 32-bit bitmap, and adds `base` to its numbers. */
  readBitmap(base: number): void {
    const cookie = this.readInteger(4);
    const hasRuns = (cookie & 0xffff) === COOKIE_WITH_RUNS;
    if (!hasRuns && cookie !== COOKIE_WITHOUT_RUNS) throw new Error('It is not a Roaring bitmap.');
    const count = hasRuns ? (cookie >>> 16) + 1 : this.readInteger(4);
    if (count > MAX_CONTAINERS) throw new Error('It has too many containers.');
    const flagBytes = hasRuns ? Math.ceil(count / 8) : 0;
    const runFlags = Array.from({ length: flagBytes }, () => this.readInteger(1));
    const containers = Array.from({ length: count }, () => ({
      start: base + this.readInteger(2) * CONTAINER_RANGE,
      size: this.readInteger(2) + 1,
    }));
    // The containers are read in order, so their offsets are skipped.
    if (!hasRuns || count >= MIN_CONTAINERS_FOR_OFFSETS) this.position += 4 * count;
    for (const [index, { start, size }] of containers.entries()) {
      if (hasBit(runFlags[index >> 3] ?? 0, index % 8)) this.#readRuns(start);
      else if (size <= MAX_ARRAY_SIZE) this.#readArray(start, size);
      else this.#readBitset(start);
    }
  }

  #readRuns(start: number): void {
    const count = this.readInteger(2);
    for (let run = 0; run < count; run++) {
      const first = start + this.readInteger(2);
      this.#add(first, first + this.readInteger(2));
    }
  }

  #readArray(start: number, size: number): void {
    for (let index = 0; index < size; index++) this.#add(start + this.readInteger(2));
  }

  #readBitset(start: number): void {
    for (let offset = 0; offset < CONTAINER_RANGE; offset += 8) {
      const byte = this.readInteger(1);
      for (let bit = 0; bit < 8; bit++) {
        if (hasBit(byte, bit)) this.#add(start + offset + bit);
      }
    }
  }

  #add(first: number, last = first): void {
    const previous = this.runs.at(-1);
    if (previous?.[1] === first - 1) previous[1] = last;
    else this.runs.push([first, last]);
  }
}

/** Returns the numbers in the 64-bit bitmap that begins at `offset`. */
export function readRoaring(bytes: Buffer, offset: number): Run[] {
  const reader = new BitmapReader(bytes, offset);
  const bucketCount = reader.readInteger(4) + reader.readInteger(4) * 2 ** 32;
  for (let bucket = 0; bucket < bucketCount; bucket++) {
    const upperBits = reader.readInteger(4);
    reader.readBitmap(upperBits * 2 ** 32);
  }
  return reader.runs;
}
