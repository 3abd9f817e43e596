import type { Connection } from '../../lake/index.js';
import { checkFile } from '../check/file-check.js';
import type { Retention } from '../check/findings.js';
import { decideVerdicts, type KeyVerdict } from '../check/verdicts.js';
import type { Entity } from '../contract/entity.js';
import { uriOf } from '../contract/locations.js';
import type { Input } from '../inputs.js';
import type { ReadFile } from '../report/file-report.js';
import type { RunContext } from './context.js';

const MEGABYTE = 1024 * 1024;
/** How much uncompressed text may have its rows kept in memory, where they take three times the room. */
const MAX_IN_MEMORY_BYTES = 100 * MEGABYTE;
/** The number of large files is limited, since each needs a scan of its own in later queries. */
const MAX_LARGE_FILES = 16;

/**
 * Chooses how to keep the rows of the largest files. Above a megabyte, it pays not to write them to
 * disk and read them back.
 */
function chooseRetentions(inputs: readonly Input[], { source }: Entity): Map<Input, Retention> {
  const large = inputs.filter(({ size }) => size > MEGABYTE).sort((a, b) => b.size - a.size);
  let roomBytes = /csv|tsv|fixed|json|xml/.test(source.format) ? MAX_IN_MEMORY_BYTES : 0;
  return new Map(
    large.slice(0, MAX_LARGE_FILES).map((input) => {
      if (input.size > roomBytes || /\.gz$/i.test(input.location)) return [input, 'reread'];
      roomBytes -= input.size;
      return [input, 'memory'];
    }),
  );
}

/** Runs every check. Under `abort`, the files after the first that fails are left out. */
export async function readInputs(
  connection: Connection,
  inputs: readonly Input[],
  stored: () => Promise<string | undefined>,
  entity: Entity,
  { workspace: { models }, emit }: RunContext,
): Promise<{ files: ReadFile[]; keys: KeyVerdict[] }> {
  const large = chooseRetentions(inputs, entity);
  const opened: Omit<ReadFile, 'verdict'>[] = [];
  for (const [ordinal, input] of inputs.entries()) {
    const { location } = input;
    const start = performance.now();
    emit({
      event: 'file_started',
      entity: entity.id,
      input: uriOf(location),
      number: ordinal + 1,
      of: inputs.length,
    });
    const path = await connection.fetch(location);
    const retention = large.get(input) ?? 'disk';
    const checked = await checkFile(
      connection,
      { location, path, ordinal, retention },
      entity,
      models,
    );
    opened.push({ ...checked, input, path, milliseconds: Math.round(performance.now() - start) });
    const hasFailed = checked.findings?.tallies.some(({ isRemark }) => !isRemark) ?? true;
    if (hasFailed && entity.severity === 'abort') break;
  }

  emit({ event: 'stage_started', entity: entity.id, stage: 'keys' });
  const findings = opened.flatMap((file) => file.findings ?? []);
  const needsStoredRows = entity.keys.length > 0 && findings.length > 0;
  const { verdicts, keys } = await decideVerdicts(
    connection,
    findings,
    needsStoredRows ? await stored() : undefined,
    entity,
  );
  const byOrdinal = new Map(verdicts.map((verdict) => [verdict.ordinal, verdict]));
  const last = verdicts.find(({ isAborted }) => isAborted)?.ordinal ?? opened.length;
  return {
    files: opened
      .slice(0, last + 1)
      .map((file, ordinal) => ({ ...file, verdict: byOrdinal.get(ordinal) })),
    keys,
  };
}
