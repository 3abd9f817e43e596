// The portable format of RoaringFormatSpec, for reading only.

export type Run = [first: number, last: number];

const WITH_RUNS = 12_347;
const WITHOUT_RUNS = 12_346;
const LARGEST_ARRAY = 4096;
/** With runs, a bitmap of fewer containers has no table of offsets. */
const OFFSETS_FROM = 4;

class BitmapReader {
  readonly runs: Run[] = [];

  constructor(
    private readonly bytes: Buffer,
    private at: number,
  ) {}

  next(size: 1 | 2 | 4): number {
    return this.bytes.readUIntLE((this.at += size) - size, size);
  }

  bitmap(base: number): void {
    const cookie = this.next(4);
    const hasRuns = cookie % 65_536 === WITH_RUNS;
    if (!hasRuns && cookie !== WITHOUT_RUNS) throw new Error('It is not a Roaring bitmap.');
    const count = hasRuns ? (cookie >>> 16) + 1 : this.next(4);
    if (count > 65_536) throw new Error('It has too many containers.');
    const runFlags = Array.from({ length: hasRuns ? Math.ceil(count / 8) : 0 }, () => this.next(1));
    const containers = Array.from({ length: count }, () => ({
      start: base + this.next(2) * 65_536,
      size: this.next(2) + 1,
    }));
    if (!hasRuns || count >= OFFSETS_FROM) this.at += 4 * count;
    containers.forEach(({ start, size }, index) => {
      if (((runFlags[index >> 3] ?? 0) >> (index % 8)) & 1) {
        for (let left = this.next(2); left > 0; left--) {
          this.#add(start + this.next(2), this.next(2));
        }
      } else if (size <= LARGEST_ARRAY) {
        for (let left = size; left > 0; left--) this.#add(start + this.next(2));
      } else {
        for (let offset = 0; offset < 65_536; offset += 8) {
          const byte = this.next(1);
          for (let bit = 0; bit < 8; bit++) if ((byte >> bit) & 1) this.#add(start + offset + bit);
        }
      }
    });
  }

  #add(first: number, more = 0): void {
    const last = this.runs.at(-1);
    if (last?.[1] === first - 1) last[1] = first + more;
    else this.runs.push([first, first + more]);
  }
}

/** The numbers in a 64-bit bitmap that begins at `offset`. */
export function readRoaring(bytes: Buffer, offset: number): Run[] {
  const reader = new BitmapReader(bytes, offset);
  for (let buckets = reader.next(4) + reader.next(4) * 2 ** 32; buckets > 0; buckets--) {
    reader.bitmap(reader.next(4) * 2 ** 32);
  }
  return reader.runs;
}
