import { setTimeout as sleep } from 'node:timers/promises';
import { RequestFailure } from '../../storage/storage.js';
import { unknownOutcome } from '../unknown-outcome.js';
import { plainLocation, storedPath, versionIn, type Catalog, type LoadedTable } from './catalog.js';
import { blankMetadata, checkedMetadata, snapshotOf } from './metadata.js';
import { RestClient, type Answer, type CatalogSettings } from './rest-client.js';
import type { Update } from './updates.js';

const STATUS_CHECK_DELAYS_MS = [0, 500, 1500];

/** A table's name in one of `etl.catalogs`. */
export interface CatalogTableName {
  readonly name: string;
  readonly namespace: readonly string[];
  readonly table: string;
  /** Where a new table goes, in place of the catalog's choice. */
  readonly location?: string | undefined;
}

function loadedFrom(body: unknown, label: string): LoadedTable {
  const { metadata: rawMetadata, 'metadata-location': file } = body as {
    metadata: unknown;
    'metadata-location'?: string | null;
  };
  const metadata = checkedMetadata(rawMetadata, label);
  return {
    metadata,
    version: versionIn(file ?? '') ?? metadata['metadata-log'].length,
    file: file ?? undefined,
    folder: plainLocation(metadata.location),
  };
}

/**
 * Returns a commit's request, with what must still hold for the updates to be right. A new table
 * also needs the updates that set what a folder's table has from the start.
 */
function commitRequest({ metadata, version }: LoadedTable, updates: readonly Update[]): object {
  if (version < 0) {
    return {
      requirements: [{ type: 'assert-create' }],
      updates: [
        { action: 'assign-uuid', uuid: metadata['table-uuid'] },
        { action: 'upgrade-format-version', 'format-version': 2 },
        { action: 'set-location', location: metadata.location },
        { action: 'set-properties', updates: metadata.properties },
        ...updates,
      ],
    };
  }
  const requirements = [
    { type: 'assert-table-uuid', uuid: metadata['table-uuid'] },
    {
      type: 'assert-ref-snapshot-id',
      ref: 'main',
      'snapshot-id': snapshotOf(metadata)?.['snapshot-id'] ?? null,
    },
    { type: 'assert-current-schema-id', 'current-schema-id': metadata['current-schema-id'] },
    { type: 'assert-last-assigned-field-id', 'last-assigned-field-id': metadata['last-column-id'] },
    { type: 'assert-default-spec-id', 'default-spec-id': metadata['default-spec-id'] },
    {
      type: 'assert-last-assigned-partition-id',
      'last-assigned-partition-id': metadata['last-partition-id'],
    },
  ];
  return { requirements, updates };
}

function restCatalog(
  client: RestClient,
  { name, namespace, table, location }: CatalogTableName,
): Catalog {
  const label = [name, ...namespace, table].join('.');
  const tables = `namespaces/${encodeURIComponent(namespace.join('\x1f'))}/tables`;
  const path = `${tables}/${encodeURIComponent(table)}`;
  const load = async (): Promise<LoadedTable | undefined> => {
    const { status, body } = await client.send('GET', path, undefined, 404);
    return status === 404 ? undefined : loadedFrom(body, label);
  };
  return {
    label,
    load,

    // A staged create makes the catalog say where the files go. It has no table until the commit.
    async prepare(schema, spec) {
      const request = {
        name: table,
        location: location && storedPath(location),
        schema,
        'partition-spec': spec,
        'stage-create': true,
      };
      let answer = await client.send('POST', tables, request, 404, 409);
      if (answer.status === 404) {
        await client.send('POST', 'namespaces', { namespace }, 409);
        answer = await client.send('POST', tables, request, 409);
      }
      // A 409 means that another writer has just made the table. The commit will find that out.
      const { metadata, folder } =
        answer.status === 409 ? ((await load()) as LoadedTable) : loadedFrom(answer.body, label);
      const blank = {
        ...blankMetadata(metadata.location, metadata['table-uuid']),
        properties: metadata.properties,
      };
      return { metadata: blank, version: -1, file: undefined, folder };
    },

    async commit(base, updates) {
      const added = updates.find((update) => update.action === 'add-snapshot');
      const versionIfCommitted = async (): Promise<number | undefined> => {
        if (!added) return undefined;
        const current = await load();
        const hasSnapshot = current && snapshotOf(current.metadata, added.snapshot['snapshot-id']);
        return hasSnapshot ? current.version : undefined;
      };
      let answer: Answer;
      try {
        answer = await client.send('POST', path, commitRequest(base, updates), 409);
      } catch (error) {
        if (!(error instanceof RequestFailure) || !error.isOutcomeUnknown) throw error;
        // Perhaps only the answer was lost, or the catalog is still at work on the commit.
        for (const delay of STATUS_CHECK_DELAYS_MS) {
          await sleep(delay);
          const version = await versionIfCommitted().catch(() => undefined);
          if (version !== undefined) return version;
        }
        throw unknownOutcome(label, error);
      }
      // If a proxy sends the commit twice, it conflicts with itself.
      return answer.status === 409 ? versionIfCommitted() : loadedFrom(answer.body, label).version;
    },
  };
}

/** The catalogs of `etl.catalogs`. Each is connected at its first use, and keeps its token. */
export class RestCatalogs {
  readonly #clients: ReadonlyMap<string, RestClient>;

  constructor(settings: Readonly<Record<string, CatalogSettings>> = {}) {
    this.#clients = new Map(
      Object.entries(settings).map(([name, catalog]) => [name, new RestClient(name, catalog)]),
    );
  }

  table(name: CatalogTableName): Catalog {
    return restCatalog(this.#clients.get(name.name) as RestClient, name);
  }
}
