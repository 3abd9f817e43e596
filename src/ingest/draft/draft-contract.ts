import { basename, relative, resolve } from 'node:path';
import { ProblemList } from '../../core/index.js';
import {
  invalidData,
  isRemote,
  type Connection,
  type FileReading,
  type FileReadOptions,
} from '../../lake/index.js';
import { Models } from '../../model/index.js';
import { NORMALISERS } from '../contract/compile-schema.js';
import { MAX_COLUMNS } from '../contract/entity-shape.js';
import type { EntitySource } from '../contract/entity.js';
import { inContractWords, SOURCE_FORMATS } from '../read/open-cells.js';
import { withTemporaryWorkspace } from '../temporary-workspace.js';
import { draftYaml, namedColumns } from './draft-yaml.js';
import { fitDraft } from './fit-draft.js';
import { jsonSample } from './json-sample.js';
import { gridSample, typedSample, type Sample } from './sample.js';
import { xmlSample } from './xml-sample.js';

/**
 * Options of `draftContract`. Those that say how to read the sample are also written into the
 * contract.
 */
export interface DraftOptions extends Pick<
  FileReadOptions,
  'encoding' | 'header' | 'quote' | 'decimal' | 'currency' | 'percent' | 'dateOrder' | 'fillMerged'
> {
  /** The sample's format. Defaults to the one that its extension names. */
  readonly format?: 'csv' | 'tsv' | 'json' | 'xml' | 'xlsx' | 'parquet' | 'avro' | 'orc';
  /** The entity's name. Defaults to the file's name in snake case. */
  readonly name?: string;
  /** The number of the header row, counted from 1. By default it is detected. */
  readonly headerRow?: number;
  /** The name of the sheet to read from a workbook. */
  readonly sheet?: string;
  /** The XML element that holds one row. By default it is detected. */
  readonly rowTag?: string;
  /**
   * The folder in which the contract will be kept, since its paths are relative to it. Defaults to
   * the working folder.
   */
  readonly folder?: string;
}

function formatOf(file: string): EntitySource['format'] {
  const extension = /\.(\w+?)(\.gz)?$/i.exec(file)?.[1]?.toLowerCase() ?? '';
  const formats = Object.keys(SOURCE_FORMATS) as EntitySource['format'][];
  const found = formats.find((format) => SOURCE_FORMATS[format].extensions.includes(extension));
  if (found !== undefined && found !== 'fixed') return found;
  throw invalidData(
    `The name of ${file} does not say what format it has.`,
    'Set the option format. A fixed-width file has nothing to draft its columns from.',
  );
}

function sampleOf(
  connection: Connection,
  reading: FileReading,
  format: EntitySource['format'],
  rowTag: string | undefined,
): Promise<Sample> {
  if (format === 'xml') return xmlSample(connection, reading, rowTag);
  if (format === 'json') return jsonSample(connection, reading);
  const isGrid = reading.format === 'csv' || reading.format === 'xlsx';
  return isGrid ? gridSample(connection, reading) : typedSample(connection, reading);
}

/**
 * Returns the YAML of a contract that accepts every row of a sample file and changes none of its
 * values.
 */
export async function draftContract(file: string, options: DraftOptions = {}): Promise<string> {
  const { format = formatOf(file), folder = '.', rowTag, headerRow } = options;
  const { encoding, quote, decimal, currency, percent, dateOrder, sheet, fillMerged } = options;
  const header = options.header === false ? false : undefined;
  const skipRows = headerRow === undefined ? undefined : headerRow - 1;
  const label = basename(file);
  const name =
    options.name ?? (NORMALISERS.snake_case(label.replace(/\..*/s, '')).slice(0, 100) || 'rows');
  const notices = new Set<string>();
  const warn = (message: string): void => void notices.add(inContractWords(message));
  return withTemporaryWorkspace({}, new Models(new ProblemList()), warn, (workspace) =>
    workspace.visit({}, async (_, connection) => {
      const location = workspace.locate(file);
      if (!(await workspace.storage.stat(location))) {
        throw invalidData(`There is no file ${file}.`, 'Check its path.');
      }
      const reading: FileReading = {
        path: await connection.fetch(location),
        label,
        format: SOURCE_FORMATS[format].as,
        options: { encoding, header, skipRows, quote, sheet, fillMerged },
        declared: [],
        warn,
      };
      const sample = await sampleOf(connection, reading, format, rowTag);
      if (sample.columns.length > MAX_COLUMNS) {
        throw invalidData(
          `${label} has more than the ${MAX_COLUMNS} columns that a contract can have.`,
          'Use a sample with only the columns that you need.',
        );
      }
      const source = {
        format,
        path: isRemote(location)
          ? location
          : relative(resolve(folder), location).replaceAll('\\', '/'),
        options: {
          ...sample.options,
          encoding,
          header,
          header_row: headerRow,
          decimal,
          currency,
          percent,
          date_order: dateOrder,
          sheet,
          fill_merged: fillMerged,
        },
      };
      const untyped = { name, source, columns: namedColumns(sample.columns), comments: [] };
      const draft = await fitDraft(connection, reading, untyped, sample.columns);
      const comments = [
        `Drafted from ${label}. Check the types, and add nullable: false where a value is required.`,
        ...notices,
        ...(sample.comments ?? []),
        ...draft.comments,
      ];
      return draftYaml({ ...draft, comments });
    }),
  );
}
