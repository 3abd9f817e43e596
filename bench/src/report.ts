import { parseArgs } from 'node:util';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seconds: { type: 'string', default: '3' },
    rounds: { type: 'string', default: '5' },
    case: { type: 'string', default: '' },
    peers: { type: 'string', default: '' },
  },
});

export const settings = {
  suites: positionals,
  seconds: Number(values.seconds),
  rounds: Number(values.rounds),
  cases: new RegExp(values.case, 'i'),
  peers: new RegExp(`^tenon|${values.peers}`),
};

export const median = (numbers: readonly number[]): number =>
  numbers.toSorted((a, b) => a - b)[numbers.length >> 1] ?? NaN;

/** Measures each subject in turn, round after round, so that a slow minute on the machine falls on all alike. */
export async function interleaved<S, R>(
  subjects: readonly S[],
  run: (subject: S) => R | Promise<R>,
): Promise<R[][]> {
  const results = subjects.map((): R[] => []);
  for (let round = 0; round < settings.rounds; round++) {
    for (const [index, subject] of subjects.entries()) results[index]?.push(await run(subject));
  }
  return results;
}

/** Prints a ratio, and makes the run fail if it is outside its bound. */
export function verdict(
  label: string,
  ratio: number,
  { least, most }: { readonly least?: number; readonly most?: number } = {},
): void {
  const isMet = ratio >= (least ?? 0) && ratio <= (most ?? Infinity);
  let bound = '';
  if (least !== undefined) bound = `, at least ${least}`;
  else if (most !== undefined) bound = `, at most ${most}`;
  console.log(`  => ${ratio.toFixed(2)} x ${label}${bound}${isMet ? '' : '  MISSED'}`);
  if (!isMet) process.exitCode = 1;
}

export const row = (name: string, ...cells: string[]): void =>
  console.log(`  ${name.padEnd(16)}${cells.map((cell) => cell.padStart(16)).join('')}`);
