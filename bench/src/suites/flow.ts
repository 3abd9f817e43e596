import { Flow } from 'tenonjs';

const READS = 2_000_000;
const TARGET_NANOSECONDS = 500;

function nanosecondsPerRead(read: () => number): number {
  const rounds = Array.from({ length: 5 }, () => {
    let sum = 0;
    const start = performance.now();
    for (let count = 0; count < READS; count++) sum += read();
    if (sum !== READS) throw new Error('A read gave the wrong value.');
    return ((performance.now() - start) * 1e6) / READS;
  });
  return rounds.sort((a, b) => a - b)[2] ?? NaN;
}

/** Prints the cost of reading a value three keys deep. */
export function flow(): void {
  const plain = { shop: { limits: { uploads: 1 } } };
  const live = new Flow(plain);
  const peer = nanosecondsPerRead(() => plain.shop.limits.uploads);
  const own = nanosecondsPerRead(() => live.state.shop.limits.uploads);
  const isMet = own < TARGET_NANOSECONDS;
  console.log(
    `\nFlow read\n  ${own.toFixed(0)} ns, ${(own / peer).toFixed(0)}x a plain object's, target ${TARGET_NANOSECONDS} ns${isMet ? '' : ', MISSED'}`,
  );
  if (!isMet) process.exitCode = 1;
}
