import { posix } from 'node:path';
import type { Connection } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';
import { NO_OUTPUT, type ReadFile } from '../report/file-report.js';
import type { FileOutput } from '../report/formats.js';
import { shortHash, type Batch } from '../write/batch.js';
import { RejectedFiles } from '../write/rejected-files.js';
import type { RunContext } from './context.js';

/** A file's name holds 255 bytes, and the run's id up to 100 of them. */
const MAX_STEM = 36;

async function draftRejected(
  { verdict, input, path }: ReadFile,
  entity: Entity,
  rejected: RejectedFiles,
): Promise<Partial<FileOutput>> {
  const isWhole = !verdict || verdict.isAborted;
  // A copy could not be masked.
  const copy = isWhole && !entity.declared.pii ? await rejected.copy(input.location, path) : null;
  const listsReasons = verdict && verdict.failures.length > 0 && entity.severity !== 'reject';
  return {
    rejected_path: !isWhole && verdict.rejectedCount > 0 ? await rejected.rows(verdict) : copy,
    errors_path: listsReasons ? await rejected.reasons(verdict, input.location) : null,
  };
}

/** A file that could not be read stays where it is. */
function planArchive(
  { input, mismatch }: ReadFile,
  entity: Entity,
  batch: Batch,
  runId: string,
): string | null {
  const { archive } = entity.sink;
  if (archive === undefined || mismatch.error?.rule.endsWith('_read_error')) return null;
  const [, stem = '', extension = ''] =
    /^(.*?)((?:\.\w{1,8}){0,2})$/s.exec(posix.basename(input.location)) ?? [];
  const short = Buffer.byteLength(stem + runId) > 200 ? stem.slice(0, MAX_STEM) : stem;
  const location = `${archive}/${entity.declared.name}/${short}__run-${runId}__src-${shortHash(`${input.location} ${input.modified}`)}${extension}`;
  batch.archive(input, location);
  return location;
}

/** Adds the rejected files and the moves to the archive to the batch. It gives where each file's will be. */
export async function draftSideOutputs(
  connection: Connection,
  files: readonly ReadFile[],
  { batch, replaces }: { readonly batch: Batch; readonly replaces: boolean },
  entity: Entity,
  { contract, workspace: { storage }, runId }: RunContext,
): Promise<FileOutput[]> {
  const folder = entity.sink.rejected;
  const rejected =
    folder === undefined
      ? undefined
      : new RejectedFiles({
          connection,
          storage,
          batch,
          entity,
          folder,
          replaces,
          formatter: contract.root.report?.formatter,
          isShared: contract.entities.some(
            (other) => other !== entity && other.sink.rejected === folder,
          ),
        });
  if (replaces) await rejected?.removeEarlier();
  const outputs: FileOutput[] = [];
  for (const file of files) {
    outputs.push({
      ...NO_OUTPUT,
      ...(rejected && (await draftRejected(file, entity, rejected))),
      archived_path: planArchive(file, entity, batch, runId),
    });
  }
  return outputs;
}
