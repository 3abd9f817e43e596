import { suggest, TenonError } from '../../core/index.js';
import type { CatalogSettings, TablePlace } from '../../lake/index.js';
import type { Declared } from './entity-shape.js';
import type { Locate } from './locations.js';
import type { Mistakes } from './mistakes.js';
import type { Catalogs } from './root-shape.js';

const CLIENT = 'client_credentials:';

const fromEnvironment = (given: string, catalog: string): string =>
  given.replace(/\$\{(\w+)\}/g, (_, name: string) => {
    const value = process.env[name];
    if (value !== undefined) return value;
    throw new TenonError(
      'TENON_INVALID_CONTRACT',
      `The catalog "${catalog}" needs the environment variable ${name}.`,
      'Set it.',
    );
  });

/** A credential is only put together when it is used, so that checking a contract needs no secret. */
export function catalogSettings(catalogs: Catalogs | undefined): Record<string, CatalogSettings> {
  const entries = (catalogs?.definitions ?? []).map(
    ({ name, uri: url, warehouse, oauth2_server_uri: tokenUrl, scope, credential: given }) => {
      const settings: CatalogSettings = {
        url,
        warehouse,
        tokenUrl,
        scope,
        get token() {
          return given?.startsWith('token:')
            ? fromEnvironment(given.slice('token:'.length), name)
            : undefined;
        },
        get credential() {
          return given === undefined || given.startsWith('token:')
            ? undefined
            : fromEnvironment(given.replace(CLIENT, ''), name);
        },
      };
      return [name, settings] as const;
    },
  );
  return Object.fromEntries(entries);
}

/** Floe's rule, so that a contract names the same table in both. */
const identifier = (given: string): string =>
  given
    .toLowerCase()
    .replace(/[^a-z\d_-]/gu, '_')
    .replace(/^_+|_+$/g, '') || 'default';

/** The folder of an entity's accepted rows, and the table that they are if they are one. */
export function acceptedPlace(
  declared: Declared,
  catalogs: Catalogs | undefined,
  locate: Locate,
  mistakes: Mistakes,
): { folder: string; table: TablePlace } {
  const { accepted } = declared.sink;
  const { iceberg } = accepted;
  const format = accepted.format === 'iceberg' ? 'iceberg' : 'delta';
  const name = iceberg?.catalog ?? catalogs?.default;
  const catalog = iceberg && catalogs?.definitions.find((each) => each.name === name);
  if (!catalog) {
    const known = catalogs?.definitions.map((each) => each.name) ?? [];
    if (iceberg) {
      mistakes.at(
        iceberg,
        'catalog',
        name ? `There is no catalog "${name}".` : 'sink.accepted.iceberg names no catalog.',
        name && known.length > 0
          ? suggest(name, known)
          : 'Add one to catalogs, and name it here or as catalogs.default.',
      );
    }
    const folder = locate(accepted);
    return { folder, table: { location: folder, format, hasNoCatalog: true } };
  }
  const namespace = identifier(iceberg.namespace ?? declared.domain ?? 'default');
  const table = identifier(iceberg.table ?? declared.name);
  const { warehouse_storage: storage, warehouse_prefix: prefix } = catalog;
  const path =
    iceberg.location ??
    ((storage ?? prefix)
      ? [prefix?.replace(/\/+$/, ''), namespace, table].filter(Boolean).join('/')
      : undefined);
  const folder =
    path === undefined
      ? locate(accepted)
      : locate(mistakes.like(iceberg, { path, storage: storage ?? accepted.storage }));
  return {
    folder,
    table: {
      location: [catalog.name, namespace, table].join('.'),
      catalog: { name: catalog.name, namespace: [namespace], table, location: folder },
    },
  };
}
