const REPLACEMENT = Buffer.from('\ufffd');

/** Counts U+FFFD in a stream of UTF-8 bytes, even where one is split between two chunks. */
export class ReplacementCount {
  value = 0;
  #tail: Buffer = Buffer.alloc(0);

  add(chunk: Buffer): void {
    const seam = Buffer.concat([this.#tail, chunk.subarray(0, 2)]);
    if (seam.includes(REPLACEMENT)) this.value++;
    for (let at = chunk.indexOf(REPLACEMENT); at >= 0; at = chunk.indexOf(REPLACEMENT, at + 3)) {
      this.value++;
    }
    this.#tail = (chunk.length > 2 ? chunk : seam).subarray(-2);
  }
}
