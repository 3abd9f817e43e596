// The records of a Delta log, as its protocol names them. A checkpoint has null where a commit leaves a member out.

type Texts = Readonly<Record<string, string | null | undefined>>;

export interface DeletionVector {
  readonly storageType: string;
  readonly pathOrInlineDv: string;
  readonly offset?: number | null;
  readonly sizeInBytes: number;
  readonly cardinality: number;
}

interface FileAction {
  /** A URI, usually relative to the table. */
  readonly path: string;
  readonly dataChange: boolean;
  readonly deletionVector?: DeletionVector | null | undefined;
}

export interface Add extends FileAction {
  readonly partitionValues: Texts | null;
  readonly size: number;
  readonly modificationTime: number;
  readonly stats?: string | null;
}

export interface Remove extends FileAction {
  readonly deletionTimestamp?: number | null;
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
  readonly version: number;
  readonly lastUpdated?: number | null;
}

export interface CommitInfo {
  readonly timestamp?: number;
  readonly inCommitTimestamp?: number;
  readonly operation?: string;
  readonly operationMetrics?: Readonly<Record<string, unknown>>;
}

export interface Action {
  readonly add?: Add | null;
  readonly remove?: Remove | null;
  readonly metaData?: Metadata | null;
  readonly protocol?: Protocol | null;
  readonly txn?: Transaction | null;
  readonly domainMetadata?: { readonly domain: string; readonly removed: boolean } | null;
  readonly commitInfo?: CommitInfo | null;
  readonly sidecar?: { readonly path: string } | null;
}

export function decodePath(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return path;
  }
}

/** A file with other deleted rows is another file to the log. */
function fileKey({ path, deletionVector: vector }: FileAction): string {
  return (
    decodePath(path) +
    (vector ? `\0${vector.storageType}${vector.pathOrInlineDv}@${vector.offset ?? ''}` : '')
  );
}

/** What is left of a run of actions once the later have cancelled the earlier. */
export class LogState {
  protocol: Protocol | undefined;
  metadata: Metadata | undefined;
  readonly files = new Map<string, Add>();
  readonly tombstones = new Map<string, Remove>();
  readonly transactions = new Map<string, Transaction>();
  readonly domains = new Map<string, NonNullable<Action['domainMetadata']>>();

  apply(actions: readonly Action[]): this {
    // A commit's actions have no order, and one that removes and adds the same file keeps it.
    for (const { remove } of actions) {
      if (!remove) continue;
      this.files.delete(fileKey(remove));
      this.tombstones.set(fileKey(remove), remove);
    }
    for (const { add, metaData, protocol, txn, domainMetadata } of actions) {
      if (add) this.files.set(fileKey(add), add);
      if (add) this.tombstones.delete(fileKey(add));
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
