// Each run that wants a folder puts a file of its own there, and has the folder if it then sees no other live one.
import { randomUUID } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { isRemote, tableConflict, type Storage } from '../../lake/index.js';

const LEASE = 60_000;
const RENEWAL = 10_000;
const LONGEST_WAIT = 3_600_000;
/** Two readings of a process's start differ by less. */
const SAME_START = 1000;

interface Claim {
  readonly host: string;
  /** Where its `pid` means that process. */
  readonly machine?: string | undefined;
  readonly pid: number;
  readonly started: number;
  readonly expires: number;
}

/** Containers share host names, and on some clouds every one is "localhost". */
function machineId(): string {
  try {
    return (
      readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim() +
      readlinkSync('/proc/self/ns/pid')
    );
  } catch {
    return hostname();
  }
}

const ownClaim = (folder: string): Claim => ({
  host: hostname(),
  machine: isRemote(folder) ? undefined : machineId(),
  pid: process.pid,
  started: Date.now() - process.uptime() * 1000,
  expires: Date.now() + LEASE,
});

/** On its own machine and disk a dead holder is known at once, even if this process has got its id. */
function isLive({ machine, pid, started, expires }: Claim, own: Claim): boolean {
  if (!(expires > Date.now())) return false;
  if (machine === undefined || machine !== own.machine) return true;
  if (pid === own.pid) return Math.abs(started - own.started) < SAME_START;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

export interface Lock {
  /** Throws if another run may have taken over. */
  confirm(): Promise<void>;
  release(): Promise<void>;
}

async function rivalIn(storage: Storage, folder: string, own: string): Promise<Claim | undefined> {
  for (const name of await storage.list(folder)) {
    const location = `${folder}/${name}`;
    const content =
      name.startsWith('lock-') && location !== own ? await storage.read(location) : undefined;
    if (!content) continue;
    const claim = JSON.parse(content.toString()) as Claim;
    if (isLive(claim, ownClaim(folder))) return claim;
    await storage.remove(location);
  }
  return undefined;
}

/** Waits until no other run has the folder. */
export async function lock(
  storage: Storage,
  folder: string,
  onWait: (holder: string) => void,
  signal: AbortSignal | undefined,
): Promise<Lock> {
  const own = `${folder}/lock-${randomUUID()}.json`;
  let expires = 0;
  const claim = async (): Promise<void> => {
    const next = ownClaim(folder);
    // A run that ends removes the empty folder, perhaps just as this one has made it.
    await storage
      .write(own, JSON.stringify(next))
      .catch(() => storage.write(own, JSON.stringify(next)));
    ({ expires } = next);
  };
  for (let [attempt, since] = [0, Date.now()]; ; attempt++) {
    await claim();
    const rival = await rivalIn(storage, folder, own);
    if (!rival) break;
    await storage.remove(own);
    const holder = `process ${rival.pid} on ${rival.host}`;
    if (attempt === 3) onWait(holder);
    if (Date.now() - since > LONGEST_WAIT) {
      throw tableConflict(
        `Another run, of ${holder}, has had ${folder} for an hour.`,
        'Run it again later.',
      );
    }
    await sleep(Math.random() * Math.min(2000, 50 * 2 ** attempt), undefined, { signal });
  }

  let isLost = false;
  let renewing = Promise.resolve();
  const renew = (): Promise<void> =>
    (renewing = renewing
      .catch(() => undefined)
      .then(async () => {
        const until = expires;
        isLost ||= Date.now() > until || !(await storage.stat(own));
        if (!isLost) await claim();
        // A write that was slow may have put back a claim that a rival has removed.
        isLost ||= Date.now() > until;
      }));
  const timer = setInterval(() => void renew().catch(() => undefined), RENEWAL).unref();
  return {
    async confirm() {
      await renew();
      if (isLost) {
        throw tableConflict(
          'This run has stalled for so long that another may have taken over.',
          'Run it again.',
        );
      }
    },
    async release() {
      clearInterval(timer);
      await renewing.catch(() => undefined);
      await storage.remove(own);
      await storage.prune(folder);
    },
  };
}
