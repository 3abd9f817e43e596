import type { Connection } from '../../lake/index.js';
import { checkFile } from '../check/file-check.js';
import type { Keeping } from '../check/findings.js';
import { judge, type KeyVerdict } from '../check/verdicts.js';
import type { Entity } from '../contract/entity.js';
import { uriOf } from '../contract/locations.js';
import type { Input } from '../inputs.js';
import type { ReadFile } from '../report/file-report.js';
import type { RunContext } from './context.js';

const MEGABYTE = 1024 * 1024;
/** How much uncompressed text may have its rows kept in memory, where they take three times the room. */
const IN_MEMORY = 100 * MEGABYTE;
/** Each of them is a part of its own in later queries. */
const MAX_LARGE = 16;

/** Past a megabyte, it is worth not writing a file's rows down and reading them back. */
function keepings(inputs: readonly Input[], { source }: Entity): Map<Input, Keeping> {
  const large = inputs
    .filter(({ size }) => size > MEGABYTE)
    .sort((one, other) => other.size - one.size);
  let room = /csv|tsv|fixed|json|xml/.test(source.format) ? IN_MEMORY : 0;
  return new Map(
    large.slice(0, MAX_LARGE).map((input) => {
      if (input.size > room || /\.gz$/i.test(input.location)) return [input, 'again'];
      room -= input.size;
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
  const large = keepings(inputs, entity);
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
    const keeping = large.get(input) ?? 'disk';
    const checked = await checkFile(
      connection,
      { location, path, ordinal, keeping },
      entity,
      models,
    );
    opened.push({ ...checked, input, path, milliseconds: Math.round(performance.now() - start) });
    const hasFailed = checked.findings?.tallies.some(({ isRemark }) => !isRemark) ?? true;
    if (hasFailed && entity.severity === 'abort') break;
  }

  emit({ event: 'stage_started', entity: entity.id, stage: 'keys' });
  const findings = opened.flatMap((file) => file.findings ?? []);
  const isAsked = entity.keys.length > 0 && findings.length > 0;
  const { verdicts, keys } = await judge(
    connection,
    findings,
    isAsked ? await stored() : undefined,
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
