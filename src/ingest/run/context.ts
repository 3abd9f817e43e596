import type { Workspace } from '../../lake/index.js';
import type { CompiledContract } from '../contract/compile-contract.js';
import type { Happening } from '../report/formats.js';

/** What the entities of one run share. */
export interface RunContext {
  readonly contract: CompiledContract;
  readonly workspace: Workspace;
  readonly runId: string;
  readonly isFullRefresh: boolean;
  readonly signal: AbortSignal | undefined;
  readonly emit: (event: Happening) => void;
}
