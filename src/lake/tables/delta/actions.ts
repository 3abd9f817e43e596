// The records of a Delta log, as its protocol names them. A checkpoint has null where a commit
// leaves a member out.

type Texts = Readonly<Record<string, string | null | undefined>>;

export interface DeletionVector {
  readonly storageType: string;
  readonly pathOrInlineDv: string;
  readonly offset?: number | null;
  readonly sizeInBytes: number;
  readonly cardinality: number;
}

export interface FileAction {
  /** The file's URI, which is usually relative to the table. */
  readonly path: string;
  readonly dataChange: boolean;
  readonly deletionVector?: DeletionVector | null | undefined;
  readonly baseRowId?: number | null | undefined;
  readonly defaultRowCommitVersion?: number | null | undefined;
}

export interface Add extends FileAction {
  readonly partitionValues: Texts | null;
  readonly size: number;
  readonly modificationTime: number;
  readonly tags?: Texts | null | undefined;
  readonly stats?: string | null;
  /** The typed statistics of a checkpoint that has them, as DuckDB's JSON. */
  readonly stats_parsed?: string | null;
}

export interface ChangeFile extends FileAction {
  readonly partitionValues: Texts;
  readonly size: number;
}

export interface DomainMetadata {
  readonly domain: string;
  /** The domain's settings, as JSON. */
  readonly configuration: string;
  readonly removed: boolean;
}

export interface Remove extends FileAction {
  readonly deletionTimestamp?: number | null;
  /** Whether the action has the file's partition values, size and tags. */
  readonly extendedFileMetadata?: boolean | null;
  readonly partitionValues?: Texts | null;
  readonly size?: number | null;
  readonly tags?: Texts | null | undefined;
}

export interface Metadata {
  readonly id: string;
  readonly format: { readonly provider: string; readonly options: Texts };
  readonly schemaString: string;
  readonly partitionColumns: readonly string[];
  readonly configuration?: Texts | null;
  readonly createdTime?: number;
}

export interface Protocol {
  readonly minReaderVersion: number;
  readonly minWriterVersion: number;
  readonly readerFeatures?: readonly string[] | null;
  readonly writerFeatures?: readonly string[] | null;
}

export interface Transaction {
  readonly appId: string;
  /** The version has 64 bits, so it is read as text. */
  readonly version: number | string;
  readonly lastUpdated?: number | null;
}

export interface CommitInfo {
  readonly timestamp?: number;
  readonly inCommitTimestamp?: number;
  readonly operation?: string;
  readonly engineInfo?: string | null;
  readonly clientVersion?: string | null;
  readonly tags?: Texts;
  readonly operationMetrics?: Readonly<Record<string, unknown>>;
}

export interface Action {
  readonly add?: Add | null;
  readonly remove?: Remove | null;
  readonly metaData?: Metadata | null;
  readonly protocol?: Protocol | null;
  readonly txn?: Transaction | null;
  readonly cdc?: ChangeFile | null;
  readonly domainMetadata?: DomainMetadata | null;
  readonly commitInfo?: CommitInfo | null;
  readonly sidecar?: { readonly path: string } | null;
}

export function decodePath(path: string): string {
  if (!path.includes('%')) return path;
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/**
 * Identifies a file in the log, where the same path with another deletion vector is another file.
 */
function fileKey({ path, deletionVector: vector }: FileAction): string {
  if (!vector) return decodePath(path);
  return `${decodePath(path)}\0${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}`;
}

/**
 * The state of a table: what is left of its actions once later ones have cancelled earlier ones.
 */
export class LogState {
  protocol: Protocol | undefined;
  metadata: Metadata | undefined;
  readonly files = new Map<string, Add>();
  readonly tombstones = new Map<string, Remove>();
  readonly transactions = new Map<string, Transaction>();
  readonly domains = new Map<string, DomainMetadata>();

  apply(actions: readonly Action[]): this {
    // A commit's actions have no order, and one that removes and adds the same file keeps it.
    for (const { remove } of actions) {
      if (!remove) continue;
      this.files.delete(fileKey(remove));
      this.tombstones.set(fileKey(remove), remove);
    }
    for (const { add, metaData, protocol, txn, domainMetadata } of actions) {
      if (add) {
        const key = fileKey(add);
        this.files.set(key, add);
        this.tombstones.delete(key);
      }
      if (txn) this.transactions.set(txn.appId, txn);
      if (domainMetadata) this.domains.set(domainMetadata.domain, domainMetadata);
      this.metadata = metaData ?? this.metadata;
      this.protocol = protocol ?? this.protocol;
    }
    return this;
  }

  actions(): Action[] {
    return [
      { protocol: this.protocol },
      { metaData: this.metadata },
      ...[...this.transactions.values()].map((txn) => ({ txn })),
      ...[...this.domains.values()]
        .filter(({ removed }) => !removed)
        .map((domainMetadata) => ({ domainMetadata })),
      ...[...this.files.values()].map((add) => ({ add })),
      ...[...this.tombstones.values()].map((remove) => ({ remove })),
    ];
  }
}
