import type { MetadataFiles } from '../../engine/metadata-files.js';
import { mapConcurrently } from '../../storage/map-concurrently.js';
import type { Connection } from './connection.js';
import { readSchemas } from './file-schemas.js';
import { footerPath } from './footers.js';
import { publishFile } from './publish-file.js';
import { readRecords, writeRecords } from './records.js';

/**
 * Reads and writes the metadata of tables with DuckDB. When DuckDB also computes the rows, it
 * downloads each remote data file anyway, so `fetchesWholeFiles` saves the requests for footers.
 */
export function duckDbMetadata(
  connection: Connection,
  { fetchesWholeFiles }: { readonly fetchesWholeFiles: boolean },
): MetadataFiles {
  return {
    async readRecords(location, reading, take) {
      await readRecords(connection, await connection.fetch(location), reading, take);
    },

    async writeRecords(records, columns, location) {
      await publishFile(connection.storage, location, (path) =>
        writeRecords(connection, records, columns, path),
      );
    },

    async schemasOf(files) {
      const paths = await mapConcurrently(files, (file) =>
        fetchesWholeFiles ? connection.fetch(file.location) : footerPath(connection, file),
      );
      return readSchemas(connection, paths);
    },
  };
}
