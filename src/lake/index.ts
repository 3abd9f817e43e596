// Delta and Iceberg tables and data files, and the engines that compute over them. It knows nothing
// of pipelines or contracts. It may use layers 1 to 3, and never `http` or `data`.

export {
  isNamed,
  isNested,
  isNumeric,
  isText,
  namesOf,
  Types,
  typeText,
  type Column,
  type ColumnType,
} from './engine/column-type.js';
export { columnsOf, typeOfField, type TableSchema } from './engine/resolve-schema.js';
export { ROW_ID, ROWS_PER_FILE, type FileReading, type Row } from './engine/session.js';
export { amountPattern, PERCENTAGE } from './engine/sql/amounts.js';
export { textToConvert, type CellSource } from './engine/sql/cell-text.js';
export { withoutNulls } from './engine/sql/dialect.js';
export { DATES, numberPattern, type Spelling } from './engine/sql/spellings.js';
export { valueOfText } from './engine/sql/text-values.js';
export { typeColumns } from './engine/sql/type-columns.js';
export { timed, type RepairReport, type WriteReport, type Written } from './engine/write-report.js';
export { Connection } from './engines/duckdb/connection.js';
export { duckDbDialect, matches, trimmed } from './engines/duckdb/dialect.js';
export { openGrid } from './engines/duckdb/grid.js';
export { typedFile } from './engines/duckdb/read-file.js';
export { openJson } from './engines/duckdb/read-json.js';
export {
  aliased,
  cast,
  exactPath,
  MAX_LINE_BYTES,
  quoteName,
  raiseDataError,
  textLiteral,
  typeName,
} from './engines/duckdb/syntax.js';
export { writeFlatFile } from './engines/duckdb/write-file.js';
export {
  invalidData,
  invalidPipeline,
  invalidQuery,
  schemaMismatch,
  tableConflict,
} from './errors.js';
export type { FileFormat, FileReadOptions, FileWriteOptions } from './files/formats.js';
export { bareName, headerNames, keyCaseConflict } from './files/header.js';
export { nonEmptyLines } from './files/lines.js';
export { isInexactFraction, quoteLongNumbers } from './files/long-numbers.js';
export { isEncoding, prepareText, readStart, unpacked } from './files/text-file.js';
export { conform } from './frames/conform.js';
export {
  col,
  expressionSql,
  Expression,
  Frame,
  nodeOf,
  param,
  rawFrame,
  typedValue,
  type Operand,
} from './frames/builders.js';
export { nodesIn } from './frames/nodes.js';
export { columnsIn, fromRows } from './frames/from-rows.js';
export { Renderer, type Params } from './frames/renderer.js';
export { sql } from './frames/sql.js';
export { hashOf } from './hash.js';
export {
  bucketUri,
  isRemote,
  locate,
  locationIn,
  parseUri,
  type StorageRegistry,
  type StorageSettings,
} from './storage/locations.js';
export { filesMatching } from './storage/match.js';
export type { Storage } from './storage/storage.js';
export type { HistoryOptions } from './tables/history/history-table.js';
export type { CatalogSettings } from './tables/iceberg/rest-client.js';
export { matching, sameIn } from './tables/keys.js';
export type { LoadPlan } from './tables/load-plan.js';
export type { LoadStrategy } from './tables/load-strategy.js';
export { loadTable } from './tables/load-table.js';
export { noSuchTable } from './tables/maintenance.js';
export { append, partitionCondition, replace, upsert } from './tables/modes.js';
export { isWritable, termText } from './tables/partition-terms.js';
export { RUN_MARK, type Change, type Snapshot, type TableVersion } from './tables/table-format.js';
export { TableScan } from './tables/table-scan.js';
export { checkSource } from './workspace/check-source.js';
export { checkTarget } from './workspace/check-target.js';
export { Checker, type CheckParts, type KnownParams } from './workspace/checker.js';
export { setUpLake } from './workspace/lake-module.js';
export { Lake } from './workspace/lake.js';
export { inRoot, type TablePlace } from './workspace/places.js';
export type { EtlSettings } from './workspace/settings.js';
export {
  fromFile,
  fromTable,
  fromTemp,
  originText,
  Source,
  type Origin,
} from './workspace/sources.js';
export { STUBS, type Stubs } from './workspace/stubs.js';
export { intoFile, intoHistory, intoTable, intoTemp, Target } from './workspace/targets.js';
export { boundedRows, WorkspaceLake } from './workspace/workspace-lake.js';
export { Workspace } from './workspace/workspace.js';
export { writeTarget } from './workspace/write-target.js';
