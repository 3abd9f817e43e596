// A draft is fitted by opening the sample as a run would, and widening its types until every value
// is accepted unchanged.
import { writeFile } from 'node:fs/promises';
import { ProblemList } from '../../core/index.js';
import { invalidData, type Connection, type FileReading } from '../../lake/index.js';
import { Models } from '../../model/index.js';
import type { RowSource } from '../check/row-checks.js';
import { compileContract } from '../contract/compile-contract.js';
import type { Entity } from '../contract/entity.js';
import { ContractError } from '../contract/mistakes.js';
import { openCells } from '../read/open-cells.js';
import { inferTypes, tryTypes, widerType, type ColumnTrial } from './draft-types.js';
import { draftYaml, type Draft } from './draft-yaml.js';
import type { SampleColumn } from './sample.js';

/** The cells of these formats depend on the types of the columns. The others are opened only once. */
const OPENED_BY_TYPE = ['json', 'parquet', 'avro', 'orc'];
/** In these formats a `datetime` column takes a date only with `date_as_midnight`. */
const TEXT_FORMATS = ['csv', 'tsv', 'json', 'xml'];

async function compileDraft(connection: Connection, draft: Draft, label: string): Promise<Entity> {
  const path = await connection.temporaryFile();
  await writeFile(path, draftYaml(draft));
  try {
    const models = new Models(new ProblemList());
    const { entities } = await compileContract(path, { models, modelSource: () => [] });
    return entities[0] as Entity;
  } catch (cause) {
    const [problem] = cause instanceof ContractError ? cause.problems : [];
    if (!problem) throw cause;
    throw invalidData(
      `No contract can be drafted from ${label}: ${problem.message}`,
      problem.fix,
      cause,
    );
  }
}

function withTypes(draft: Draft, types: readonly string[], takesBareDates: boolean): Draft {
  const { format, options } = draft.source;
  const dateAsMidnight = takesBareDates && TEXT_FORMATS.includes(format) ? true : undefined;
  return {
    ...draft,
    source: { ...draft.source, options: { ...options, date_as_midnight: dateAsMidnight } },
    columns: draft.columns.map((column, index) => ({ ...column, type: types[index] ?? 'string' })),
  };
}

function adviceFor(selector: string, { hasAmounts, nonNumber }: ColumnTrial): string[] {
  if (hasAmounts) {
    return [
      `${selector} has amounts. To read them, give it a number's type and set source.options.currency to true.`,
    ];
  }
  if (nonNumber === null) return [];
  return [
    `${selector} is mostly numbers, but has ${JSON.stringify(nonNumber)}. Give it a number's type to reject such rows.`,
  ];
}

/** Takes a draft whose columns are all strings, and gives it types, a primary key and comments on them. */
export async function fitDraft(
  connection: Connection,
  reading: FileReading,
  untyped: Draft,
  sampleColumns: readonly SampleColumn[],
): Promise<Draft> {
  const { label } = reading;
  const open = async (entity: Entity): Promise<RowSource> => {
    const cells = await openCells(connection, reading, entity);
    return { cells, rows: cells.rows, label };
  };
  const untypedEntity = await compileDraft(connection, untyped, label);
  let source = await open(untypedEntity);
  const types = await inferTypes(connection, source, untypedEntity, sampleColumns);
  const comments = new Map<number, string>();
  // Each round widens a type or is the last, and a type can be widened twice.
  for (;;) {
    const entity = await compileDraft(connection, withTypes(untyped, types, true), label);
    if (OPENED_BY_TYPE.includes(entity.source.format)) source = await open(entity);
    const { trials, hasSurplus } = await tryTypes(connection, source, entity);
    if (hasSurplus) {
      throw invalidData(
        `${label} has a value in a column with no name.`,
        'Give the column a header.',
      );
    }
    const selectorAt = (index: number): string => sampleColumns[index]?.selector ?? '';
    for (const [index, trial] of trials.entries()) {
      if (trial.misfit === null) continue;
      if (!comments.has(index)) {
        comments.set(
          index,
          `${selectorAt(index)} is not ${String(types[index])}, which cannot keep ${JSON.stringify(trial.misfit)} exactly.`,
        );
      }
      types[index] = widerType(trial);
    }
    if (trials.some(({ misfit }) => misfit !== null)) continue;
    const advice = trials.flatMap(
      (trial, index) => comments.get(index) ?? adviceFor(selectorAt(index), trial),
    );
    // Only the first column that is named like an id can be the key. A later one is likely to refer to another table.
    const keyIndex = trials.findIndex(({ isKey }) => isKey !== null);
    const hasBareDates = trials.some(({ hasBareDate }) => hasBareDate);
    return {
      ...withTypes(untyped, types, hasBareDates),
      primaryKey: trials[keyIndex]?.isKey ? untyped.columns[keyIndex]?.name : undefined,
      comments: advice,
    };
  }
}
