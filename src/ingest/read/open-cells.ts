import type { Connection, FileFormat, FileReading } from '../../lake/index.js';
import type { Entity, EntitySource } from '../contract/entity.js';
import type { CellReader, Cells } from './cells.js';
import { fixedCells } from './fixed-cells.js';
import { gridCells } from './grid-cells.js';
import { jsonCells } from './json-cells.js';
import { typedCells } from './typed-cells.js';
import { xmlCells } from './xml-cells.js';

interface SourceFormat {
  readonly read: CellReader;
  /** The format that the lake's file readers treat it as. */
  readonly as: FileFormat;
  /** The extensions of the files that are looked for in a folder. */
  readonly extensions: readonly string[];
}

export const SOURCE_FORMATS: Readonly<Record<EntitySource['format'], SourceFormat>> = {
  csv: { read: gridCells, as: 'csv', extensions: ['csv'] },
  tsv: { read: gridCells, as: 'csv', extensions: ['tsv'] },
  xlsx: { read: gridCells, as: 'xlsx', extensions: ['xlsx'] },
  fixed: { read: fixedCells, as: 'csv', extensions: ['txt', 'fw'] },
  json: { read: jsonCells, as: 'json', extensions: ['json', 'jsonl', 'ndjson', 'djson'] },
  xml: { read: xmlCells, as: 'csv', extensions: ['xml'] },
  parquet: { read: typedCells, as: 'parquet', extensions: ['parquet'] },
  avro: { read: typedCells, as: 'avro', extensions: ['avro'] },
  orc: { read: typedCells, as: 'orc', extensions: ['orc'] },
};

export function openCells(
  connection: Connection,
  file: Pick<FileReading, 'path' | 'label' | 'warn'>,
  entity: Entity,
): Promise<Cells> {
  const { source, columns } = entity;
  const { read, as } = SOURCE_FORMATS[source.format];
  const declared = columns.map(({ selector, type }) => ({ name: selector, type }));
  return read(connection, { ...file, format: as, options: source.options, declared }, entity);
}

const OPTION_NAMES: Readonly<Record<string, string | undefined>> = {
  delimiter: 'separator',
  skipRows: 'header_row',
  dateOrder: 'date_order',
  fillMerged: 'fill_merged',
};

/**
 * Rewrites a message of the lake's file readers with the contract's names for their options. It
 * also removes any quoted row.
 */
export const inContractWords = (message: string): string =>
  message
    .replace(/\s*Original Line: [^]*?(?=\nExpected Number|\nValue with|\n\n|$)/, ' ')
    .replace(/declare its schema, or set its "format".*/, 'or check its format and options.')
    .replace(/\boption (\w+)/g, (_, name: string) =>
      name === 'format'
        ? 'option source.format'
        : `option source.options.${OPTION_NAMES[name] ?? name}`,
    )
    .replace(/\s*\n\s*/g, ' ');
