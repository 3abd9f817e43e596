import { posix } from 'node:path';
import type { Connection } from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';
import { NO_OUTPUT, type ReadFile } from '../report/file-report.js';
import type { FileOutput } from '../report/formats.js';
import { shortHash, type Batch } from '../write/batch.js';
import { RejectedFiles } from '../write/rejected-files.js';
import type { RunContext } from './context.js';

/** A file's name holds 255 bytes, of which the run's id may take 100, so a long stem is cut. */
const MAX_STEM_CHARACTERS = 36;

async function draftRejected(
  { verdict, input, path }: ReadFile,
  entity: Entity,
  rejected: RejectedFiles,
): Promise<Partial<FileOutput>> {
  const isRejectedWhole = !verdict || verdict.isAborted;
  // A file with `pii` is not copied, since a copy could not be masked.
  const copy =
    isRejectedWhole && !entity.declared.pii ? await rejected.copy(input.location, path) : null;
  const listsReasons = verdict && verdict.failures.length > 0 && entity.severity !== 'reject';
  return {
    rejected_path:
      !isRejectedWhole && verdict.rejectedCount > 0 ? await rejected.rows(verdict) : copy,
    errors_path: listsReasons ? await rejected.reasons(verdict, input.location) : null,
  };
}

/**
 * Adds a file's move to the archive to the batch, and returns its new location. A file that could
 * not be read stays where it is.
 */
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
  const short = Buffer.byteLength(stem + runId) > 200 ? stem.slice(0, MAX_STEM_CHARACTERS) : stem;
  const sourceHash = shortHash(`${input.location} ${input.modified}`);
  const name = `${short}__run-${runId}__src-${sourceHash}${extension}`;
  const location = `${archive}/${entity.declared.name}/${name}`;
  batch.archive(input, location);
  return location;
}

/**
 * Adds the rejected files and the moves to the archive to the batch, and returns where each file's
 * outputs will be.
 */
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
