// Every key that the top of a contract, and a profile, may have.
import { folderName } from './entity-shape.js';
import {
  anyText,
  flag,
  kept,
  list,
  named,
  object,
  oneOf,
  scalar,
  template,
  text,
  unsupported,
  whole,
  type Read,
} from './shapes.js';

const MAX_ENTITIES = 2000;

const STORAGE = object(
  { name: text, type: oneOf('local', 's3', 'adls', 'gcs') },
  {
    bucket: template,
    region: template,
    account: template,
    container: template,
    prefix: template,
    endpoint: template,
    path_style_access: flag,
  },
);

const STORAGES = object({ default: text, definitions: list(STORAGE, 1, 100) }, {});

const CATALOG = object(
  { name: text, type: oneOf('rest'), uri: template },
  {
    credential: text,
    warehouse: template,
    oauth2_server_uri: template,
    scope: text,
    warehouse_storage: text,
    warehouse_prefix: template,
  },
);

const CATALOGS = object({ definitions: list(CATALOG, 1, 100) }, { default: text });

const SHARED = {
  storages: STORAGES,
  catalogs: CATALOGS,
  lineage: unsupported('Send the events of --log-format json to your lineage service.'),
};

export const ENV = object({}, { file: text, vars: named(anyText) });

export const DOMAIN = object({ name: folderName }, { incoming_dir: template, defaults: kept });

export const ROOT = object(
  {
    version: scalar('a version from "0.1", as in "0.3"', (given) =>
      /^\d+\.\d+$/.test(given) && Number(given) > 0 ? given : undefined,
    ),
  },
  {
    ...SHARED,
    filesystems: STORAGES,
    metadata: object({}, { project: text, description: text, owner: text, tags: list(text) }),
    report: object({}, { path: template, storage: text, formatter: oneOf('json', 'csv', 'text') }),
    include: object({}, { domains: list(text), sources: text }),
    env: kept,
    domains: list(kept),
    sources: list(kept),
    entities: list(kept, 0, MAX_ENTITIES),
  },
);

/** Only a manifest holds it, for the orchestrator. */
const RUNNER = object(
  { type: oneOf('local', 'kubernetes_job', 'databricks_job') },
  {
    command: text,
    args: list(anyText),
    timeout_seconds: whole(1),
    ttl_seconds_after_finished: whole(0),
    poll_interval_seconds: whole(1),
    secrets: list(object({ name: text, secret_name: text, key: text }, {})),
    image: text,
    namespace: text,
    service_account: text,
    resources: object({}, { cpu: text, memory_mb: whole(1) }),
    env: named(anyText),
    workspace_url: text,
    existing_cluster_id: text,
    config_uri: text,
    python_file_uri: text,
    job_name: text,
    auth: object({}, { service_principal_oauth_ref: text }),
    env_parameters: named(anyText),
  },
);

export const VARIABLES = named(anyText);

export const PROFILE = object(
  {
    apiVersion: oneOf('floe/v1'),
    kind: oneOf('EnvironmentProfile'),
    metadata: object({ name: text }, { description: text, env: text, tags: list(text) }),
  },
  {
    ...SHARED,
    variables: kept,
    validation: object({}, { strict: flag }),
    execution: object(
      {},
      {
        runner: RUNNER,
        orchestration: object(
          {},
          { max_concurrent_entities: whole(1), strategy: oneOf('sequential', 'parallel') },
        ),
      },
    ),
  },
);

export type Root = Read<typeof ROOT>;
export type Profile = Read<typeof PROFILE>;
export type Domain = Read<typeof DOMAIN>;
export type Catalogs = Read<typeof CATALOGS>;
export type Storages = Read<typeof STORAGES>;
