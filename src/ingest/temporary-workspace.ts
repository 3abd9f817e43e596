import { availableParallelism, totalmem } from 'node:os';
import { Workspace, type EtlSettings } from '../lake/index.js';
import type { Models } from '../model/index.js';

const MEMORY_PER_THREAD_BYTES = 512 * 1024 * 1024;
const MAX_MEMORY_SHARE = 0.6;

/**
 * Runs `work` with a new engine, and then stops the engine. The default memory limit is low, since
 * only merges and stored keys fill memory, and both can spill to disk.
 */
export async function withTemporaryWorkspace<T>(
  settings: EtlSettings,
  models: Models,
  warn: (message: string) => void,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const wanted = MEMORY_PER_THREAD_BYTES * Math.max(2, settings.threads ?? availableParallelism());
  const available = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const { memoryLimit = Math.floor(Math.min(wanted, MAX_MEMORY_SHARE * available)) } = settings;
  const workspace = new Workspace({ ...settings, memoryLimit }, models, { warn });
  return work(workspace).finally(() => workspace.onStop());
}
