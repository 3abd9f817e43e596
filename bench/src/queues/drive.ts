import { setTimeout as sleep } from 'node:timers/promises';

export const CONCURRENCY = 50;
export const [redisUrl = '', databaseUrl = ''] = process.argv.slice(2);
const WARM_UP = 5000;
const JOBS = 20_000;

let ran = 0;

/** What every job does. */
export function work(n: number): number {
  ran++;
  return n * 2;
}

/** Prints jobs a second, from the first dispatch until the last result is stored. */
export async function drive(
  dispatch: (n: number) => Promise<unknown>,
  isIdle: () => Promise<boolean>,
): Promise<void> {
  const batch = async (count: number): Promise<number> => {
    const start = performance.now();
    let sent = (ran = 0);
    const produce = async (): Promise<void> => {
      while (sent < count) await dispatch(sent++);
    };
    await Promise.all(Array.from({ length: CONCURRENCY }, produce));
    while (ran < count || !(await isIdle())) await sleep(5);
    if (ran !== count) throw new Error(`${ran} jobs ran, of ${count}.`);
    return (count / (performance.now() - start)) * 1000;
  };
  await batch(WARM_UP);
  console.log(String(await batch(JOBS)));
}
