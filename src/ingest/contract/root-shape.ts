// This file lists every key that a profile or the top level of a contract may have.
import { folderName } from './entity-shape.js';
import {
  anyText,
  flag,
  list,
  mapOf,
  object,
  oneOf,
  rawTree,
  scalar,
  template,
  text,
  unsupported,
  wholeNumber,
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

export const ENV = object({}, { file: text, vars: mapOf(anyText) });

export const DOMAIN = object({ name: folderName }, { incoming_dir: template, defaults: rawTree });

export const ROOT = object(
  {
    version: scalar('a version from "0.1", as in "0.3"', (value) =>
      /^\d+\.\d+$/.test(value) && Number(value) > 0 ? value : undefined,
    ),
  },
  {
    ...SHARED,
    filesystems: STORAGES,
    metadata: object({}, { project: text, description: text, owner: text, tags: list(text) }),
    report: object({}, { path: template, storage: text, formatter: oneOf('json', 'csv', 'text') }),
    include: object({}, { domains: list(text), sources: text }),
    env: rawTree,
    domains: list(rawTree),
    sources: list(rawTree),
    entities: list(rawTree, 0, MAX_ENTITIES),
  },
);

/** Tenon only copies the runner into the manifest, for the orchestrator. */
const RUNNER = object(
  { type: oneOf('local', 'kubernetes_job', 'databricks_job') },
  {
    command: text,
    args: list(anyText),
    timeout_seconds: wholeNumber(1),
    ttl_seconds_after_finished: wholeNumber(0),
    poll_interval_seconds: wholeNumber(1),
    secrets: list(object({ name: text, secret_name: text, key: text }, {})),
    image: text,
    namespace: text,
    service_account: text,
    resources: object({}, { cpu: text, memory_mb: wholeNumber(1) }),
    env: mapOf(anyText),
    workspace_url: text,
    existing_cluster_id: text,
    config_uri: text,
    python_file_uri: text,
    job_name: text,
    auth: object({}, { service_principal_oauth_ref: text }),
    env_parameters: mapOf(anyText),
  },
);

export const VARIABLES = mapOf(anyText);

export const PROFILE = object(
  {
    apiVersion: oneOf('floe/v1'),
    kind: oneOf('EnvironmentProfile'),
    metadata: object({ name: text }, { description: text, env: text, tags: list(text) }),
  },
  {
    ...SHARED,
    variables: rawTree,
    validation: object({}, { strict: flag }),
    execution: object(
      {},
      {
        runner: RUNNER,
        orchestration: object(
          {},
          { max_concurrent_entities: wholeNumber(1), strategy: oneOf('sequential', 'parallel') },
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
