import type { Warnings } from '../../core/index.js';
import { invalidTable } from '../errors.js';
import type { Storage } from '../storage/storage.js';
import type { Table } from '../tables/data-files.js';
import { deltaFormat } from '../tables/delta/delta-format.js';
import { logFolder } from '../tables/delta/log.js';
import { folderCatalog, hasMetadata } from '../tables/iceberg/folder-catalog.js';
import { icebergFormat } from '../tables/iceberg/iceberg-format.js';
import type { RestCatalogs } from '../tables/iceberg/rest-catalog.js';
import type { TableFormat } from '../tables/table-format.js';
import type { TablePlace } from './places.js';
import type { EtlSettings } from './settings.js';

export interface TableParts {
  readonly settings: EtlSettings;
  readonly storage: Storage;
  readonly catalogs: RestCatalogs;
  readonly logger: Warnings;
}

/** A table keeps the format that it has. The settings choose only for a new one. */
async function formatAt(
  { location, format: configured, hasNoCatalog }: TablePlace,
  { settings, storage, logger }: TableParts,
): Promise<TableFormat> {
  const exists = {
    delta: async () => (await storage.list(logFolder(location))).length > 0,
    iceberg: () => hasMetadata(storage, location),
  };
  const wanted = configured ?? settings.format ?? 'delta';
  const other = wanted === 'delta' ? 'iceberg' : 'delta';
  const found = (await exists[other]()) && !(await exists[wanted]()) ? other : wanted;
  if (configured && found !== configured) {
    throw invalidTable(
      `The table at ${location} is ${found}, and not ${configured}.`,
      'Correct its format, or give it another path.',
    );
  }
  return found === 'delta'
    ? deltaFormat(location, storage, logger)
    : icebergFormat(folderCatalog(location, storage, hasNoCatalog), storage);
}

export function tableAt(label: string, place: TablePlace, parts: TableParts): Table {
  const { storage, catalogs } = parts;
  const { location, catalog } = place;
  let format: Promise<TableFormat> | undefined;
  return {
    label,
    location,
    storage,
    format: () =>
      (format ??= catalog
        ? Promise.resolve(icebergFormat(catalogs.table(catalog), storage))
        : formatAt(place, parts)),
  };
}
