// A run that wants a folder writes a claim file there. It holds the lock if it then sees no other
// live claim.
import { randomUUID } from 'node:crypto';
import { readFileSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Mutex } from 'async-mutex';
import { isRemote, tableConflict, type Storage } from '../../lake/index.js';

const LEASE_MS = 60_000;
const RENEWAL_INTERVAL_MS = 10_000;
const MAX_WAIT_MS = 3_600_000;
const FIRST_BACKOFF_MS = 50;
const MAX_BACKOFF_MS = 2000;
/** Two readings of one process's start time differ by less than this. */
const START_TOLERANCE_MS = 1000;

interface Claim {
  readonly host: string;
  /** Identifies the machine on which `pid` is valid. A claim in an object store has none. */
  readonly machine?: string | undefined;
  readonly pid: number;
  readonly started: number;
  readonly expires: number;
}

/**
 * Identifies this machine. The host name is only a fallback, since containers share host names, and
 * on some clouds every host is "localhost".
 */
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

const newClaim = (folder: string): Claim => ({
  host: hostname(),
  machine: isRemote(folder) ? undefined : machineId(),
  pid: process.pid,
  started: Date.now() - process.uptime() * 1000,
  expires: Date.now() + LEASE_MS,
});

/**
 * Whether a claim still holds. A dead holder on the same machine and disk is detected at once, even
 * if this process has been given its id.
 */
function isLive({ machine, pid, started, expires }: Claim, ours: Claim): boolean {
  if (!(expires > Date.now())) return false;
  if (machine === undefined || machine !== ours.machine) return true;
  if (pid === ours.pid) return Math.abs(started - ours.started) < START_TOLERANCE_MS;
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

async function rivalIn(
  storage: Storage,
  folder: string,
  claimFile: string,
): Promise<Claim | undefined> {
  for (const name of await storage.list(folder)) {
    const location = `${folder}/${name}`;
    if (!name.startsWith('lock-') || location === claimFile) continue;
    const content = await storage.read(location);
    if (!content) continue;
    const claim = JSON.parse(content.toString()) as Claim;
    if (isLive(claim, newClaim(folder))) return claim;
    await storage.remove(location);
  }
  return undefined;
}

/** Waits until no other run holds the folder, and then holds it by renewing a lease. */
export async function lock(
  storage: Storage,
  folder: string,
  onWait: (holder: string) => void,
  signal: AbortSignal | undefined,
): Promise<Lock> {
  const claimFile = `${folder}/lock-${randomUUID()}.json`;
  let expires = 0;
  const claim = async (): Promise<void> => {
    const next = newClaim(folder);
    // A run that ends removes the empty folder, perhaps just as this one has made it.
    await storage
      .write(claimFile, JSON.stringify(next))
      .catch(() => storage.write(claimFile, JSON.stringify(next)));
    expires = next.expires;
  };
  const waitingSince = Date.now();
  for (let attempt = 0; ; attempt++) {
    await claim();
    const rival = await rivalIn(storage, folder, claimFile);
    if (!rival) break;
    await storage.remove(claimFile);
    const holder = `process ${rival.pid} on ${rival.host}`;
    if (attempt === 3) onWait(holder);
    if (Date.now() - waitingSince > MAX_WAIT_MS) {
      throw tableConflict(
        `Another run, of ${holder}, has had ${folder} for an hour.`,
        'Run it again later.',
      );
    }
    const backoffMs = Math.min(MAX_BACKOFF_MS, FIRST_BACKOFF_MS * 2 ** attempt);
    await sleep(Math.random() * backoffMs, undefined, { signal });
  }

  let isLost = false;
  const extendLease = async (): Promise<void> => {
    const until = expires;
    isLost ||= Date.now() > until || !(await storage.stat(claimFile));
    if (!isLost) await claim();
    // A write that was slow may have put back a claim that a rival has removed.
    isLost ||= Date.now() > until;
  };
  const renewals = new Mutex();
  const renew = (): Promise<void> => renewals.runExclusive(extendLease);
  const timer = setInterval(() => void renew().catch(() => undefined), RENEWAL_INTERVAL_MS).unref();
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
      // A renewal that is still running would put the claim back.
      await renewals.runExclusive(() => storage.remove(claimFile));
      await storage.prune(folder);
    },
  };
}
