import { tenonVersion } from '../core/index.js';
import { checksumOf, type CompiledContract } from './contract/compile-contract.js';
import type { Entity } from './contract/entity.js';
import { uriOf } from './contract/locations.js';

/** Options of `Contract.manifest`. */
export interface ManifestOptions {
  /** The names of the entities to include. Defaults to all of them. */
  readonly entities?: readonly string[] | undefined;
  /** The value of `manifest_name`. */
  readonly name?: string | undefined;
  /** The domain of the entities that declare none. */
  readonly defaultDomain?: string | undefined;
  /** Leaves the time out, so that the same contract gives the same bytes. */
  readonly deterministic?: boolean | undefined;
}

interface Placed {
  readonly path: string;
  readonly storage?: string;
}

function manifestEntity(
  entity: Entity,
  { root, profile }: CompiledContract,
  defaultDomain: string | undefined,
): object {
  const { id, declared, source, sink, columns, keys, primaryKey } = entity;
  const { domain = defaultDomain, metadata: { tags = [], ...metadata } = {}, schema } = declared;
  const place = ({ path, storage }: Placed, location: string): object => ({
    storage: storage ?? (profile?.storages ?? root.storages)?.default ?? 'local',
    uri: uriOf(location),
    path,
    resolved: true,
  });
  const namesOf = (key: Entity['primaryKey']): string[] =>
    key.map(({ declaredName }) => declaredName);
  const { accepted, rejected, archive } = declared.sink;
  return {
    name: id,
    domain: domain ?? null,
    group_name: domain ?? 'default',
    asset_key: [domain ?? 'default', declared.name],
    source_format: source.format,
    accepted_sink_uri: uriOf(sink.accepted),
    rejected_sink_uri: sink.rejected === undefined ? null : uriOf(sink.rejected),
    tags: { ...metadata, ...(tags.length > 0 && { tags: tags.join() }) },
    source: {
      format: source.format,
      ...place(declared.source, source.location),
      cast_mode: declared.source.cast_mode ?? null,
      options: declared.source.options ?? null,
    },
    sinks: {
      accepted: { format: accepted.format, ...place(accepted, sink.accepted) },
      rejected:
        rejected && sink.rejected ? { format: 'csv', ...place(rejected, sink.rejected) } : null,
      archive: archive && sink.archive ? place(archive, sink.archive) : null,
    },
    runner: null,
    policy_severity: entity.severity,
    write_mode: sink.mode,
    incremental_mode: archive ? 'archive' : (declared.incremental_mode ?? 'none'),
    schema: {
      columns: columns.map(({ declaredName, typeName, hasSource, selector, isRequired }) => ({
        name: declaredName,
        column_type: typeName,
        ...(hasSource && { source: selector }),
        nullable: !isRequired,
      })),
      primary_key: namesOf(primaryKey),
      unique_keys: keys.filter((key) => key !== primaryKey).map(namesOf),
      normalize_columns: schema.normalize_columns,
      mismatch: schema.mismatch,
    },
  };
}

/** Builds Floe's `floe.manifest.v1`, with the command that runs an entity in Tenon. */
export function manifestOf(
  contract: CompiledContract,
  entities: readonly Entity[],
  { name, defaultDomain, deterministic }: ManifestOptions,
): Record<string, unknown> {
  const { file, profileFile, profile, root, variables } = contract;
  const { runner = { type: 'local' }, orchestration } = profile?.execution ?? {};
  const runnerName = runner.type === 'local' ? 'local' : 'default';
  const content = {
    schema: 'floe.manifest.v1',
    generated_at_ts_ms: 0,
    floe_version: `tenon ${tenonVersion()}`,
    spec_version: root.version,
    manifest_name: name,
    manifest_id: `mfv1-${checksumOf(file.path + file.checksum).slice(-16)}`,
    config_uri: uriOf(file.path),
    config_checksum: file.checksum,
    profile_uri: profileFile && uriOf(profileFile.path),
    profile_checksum: profileFile?.checksum,
    report_base_uri: uriOf(contract.reports),
    domains: contract.domains.map((domain) => ({
      name: domain.name,
      incoming_dir: domain.incoming_dir ?? '',
    })),
    execution: {
      entrypoint: 'tenon',
      base_args: [
        ...['ingest', 'run', '-c', file.path],
        ...(profileFile ? ['--profile', profileFile.path] : []),
        ...Object.entries(variables).flatMap(([key, value]) => ['--var', `${key}=${value}`]),
        ...['--log-format', 'json', '--quiet'],
      ],
      per_entity_args: ['--entities', '{entity_name}'],
      log_format: 'json',
      result_contract: {
        run_finished_event: true,
        summary_uri_field: 'summary_uri',
        exit_codes: { 0: 'success_or_rejected', 1: 'technical_failure', 2: 'aborted' },
      },
      defaults: { env: {}, workdir: null },
      orchestration,
    },
    runners: {
      default: runnerName,
      definitions: {
        [runnerName]: { ...runner, type: runner.type === 'local' ? 'local_process' : runner.type },
      },
    },
    entities: entities
      .toSorted((a, b) => (a.id < b.id ? -1 : 1))
      .map((entity) => manifestEntity(entity, contract, defaultDomain)),
  };
  const text = JSON.stringify(content);
  return {
    ...(JSON.parse(text) as object),
    generated_at_ts_ms: deterministic ? 0 : Date.now(),
    manifest_revision: checksumOf(text),
  };
}
