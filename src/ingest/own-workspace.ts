import { availableParallelism, totalmem } from 'node:os';
import { Workspace, type EtlSettings } from '../lake/index.js';
import type { Models } from '../model/index.js';

const MEMORY_FOR_THREAD = 512 * 1024 * 1024;

/** Runs `work` with an engine of its own. Only merges and stored keys fill its memory, and they can work on disk. */
export async function withOwnWorkspace<T>(
  settings: EtlSettings,
  models: Models,
  warn: (message: string) => void,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const wanted = MEMORY_FOR_THREAD * Math.max(2, settings.threads ?? availableParallelism());
  const available = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  const { memoryLimit = Math.floor(Math.min(wanted, 0.6 * available)) } = settings;
  const workspace = new Workspace({ ...settings, memoryLimit }, models, { warn });
  return work(workspace).finally(() => workspace.onStop());
}
