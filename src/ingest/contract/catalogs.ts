import { suggest, TenonError } from '../../core/index.js';
import type { CatalogSettings, TablePlace } from '../../lake/index.js';
import type { Declared } from './entity-shape.js';
import type { Locate } from './locations.js';
import type { Mistakes } from './mistakes.js';
import type { Catalogs } from './root-shape.js';

const CLIENT_PREFIX = 'client_credentials:';
const TOKEN_PREFIX = 'token:';

type Catalog = Catalogs['definitions'][number];
type IcebergOptions = NonNullable<Declared['sink']['accepted']['iceberg']>;

/** Replaces each `${NAME}` with the value of that environment variable. */
const fromEnvironment = (text: string, catalog: string): string =>
  text.replace(/\$\{(\w+)\}/g, (_, name: string) => {
    const value = process.env[name];
    if (value !== undefined) return value;
    throw new TenonError(
      'TENON_INVALID_CONTRACT',
      `The catalog "${catalog}" needs the environment variable ${name}.`,
      'Set it.',
    );
  });

/** The secret is only put together when it is used, so that checking a contract needs none. */
function settingsOf(catalog: Catalog): CatalogSettings {
  const { name, uri: url, warehouse, oauth2_server_uri: tokenUrl, scope, credential } = catalog;
  return {
    url,
    warehouse,
    tokenUrl,
    scope,
    get token() {
      if (!credential?.startsWith(TOKEN_PREFIX)) return undefined;
      return fromEnvironment(credential.slice(TOKEN_PREFIX.length), name);
    },
    get credential() {
      if (credential === undefined || credential.startsWith(TOKEN_PREFIX)) return undefined;
      return fromEnvironment(credential.replace(CLIENT_PREFIX, ''), name);
    },
  };
}

export function catalogSettings(catalogs: Catalogs | undefined): Record<string, CatalogSettings> {
  const definitions = catalogs?.definitions ?? [];
  return Object.fromEntries(definitions.map((catalog) => [catalog.name, settingsOf(catalog)]));
}

/** Makes an identifier of a name by Floe's rule, so that a contract names the same table in both. */
const identifier = (name: string): string =>
  name
    .toLowerCase()
    .replace(/[^a-z\d_-]/gu, '_')
    .replace(/^_+|_+$/g, '') || 'default';

function findCatalog(
  iceberg: IcebergOptions,
  catalogs: Catalogs | undefined,
  mistakes: Mistakes,
): Catalog | undefined {
  const name = iceberg.catalog ?? catalogs?.default;
  const definitions = catalogs?.definitions ?? [];
  const names = definitions.map((definition) => definition.name);
  const catalog = definitions.find((definition) => definition.name === name);
  if (catalog) return catalog;
  return mistakes.at(
    iceberg,
    'catalog',
    name ? `There is no catalog "${name}".` : 'sink.accepted.iceberg names no catalog.',
    name && names.length > 0
      ? suggest(name, names)
      : 'Add one to catalogs, and name it here or as catalogs.default.',
  );
}

/** Returns a table's path in the catalog's warehouse, if the catalog says where that is. */
function warehousePath(catalog: Catalog, namespace: string, table: string): string | undefined {
  const { warehouse_storage: storage, warehouse_prefix: prefix } = catalog;
  if (!(storage ?? prefix)) return undefined;
  return [prefix?.replace(/\/+$/, ''), namespace, table].filter(Boolean).join('/');
}

/** Returns the folder of an entity's accepted rows, and their table in case the format has one. */
export function acceptedPlace(
  declared: Declared,
  catalogs: Catalogs | undefined,
  locate: Locate,
  mistakes: Mistakes,
): { folder: string; table: TablePlace } {
  const { accepted } = declared.sink;
  const { iceberg } = accepted;
  const catalog = iceberg && findCatalog(iceberg, catalogs, mistakes);
  if (!catalog) {
    const folder = locate(accepted);
    const format = accepted.format === 'iceberg' ? 'iceberg' : 'delta';
    return { folder, table: { location: folder, format, hasNoCatalog: true } };
  }
  const namespace = identifier(iceberg.namespace ?? declared.domain ?? 'default');
  const table = identifier(iceberg.table ?? declared.name);
  const path = iceberg.location ?? warehousePath(catalog, namespace, table);
  const storage = catalog.warehouse_storage ?? accepted.storage;
  const folder = locate(
    path === undefined ? accepted : mistakes.standingFor(iceberg, { path, storage }),
  );
  return {
    folder,
    table: {
      location: [catalog.name, namespace, table].join('.'),
      catalog: { name: catalog.name, namespace: [namespace], table, location: folder },
    },
  };
}
