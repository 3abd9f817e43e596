import { isNamed } from '../../engine/column-type.js';
import type { Bounds } from '../../engine/session.js';
import type { DataFile } from '../table-format.js';
import type { Add } from './actions.js';
import { physicalName } from './column-mapping.js';
import type { Definition } from './definition.js';
import { locationIn } from './file-locations.js';
import { readPartitionValue } from './partition-values.js';
import { readStatistics, type Statistics } from './statistics.js';

/** What all the files of one snapshot share. */
export class FileContext {
  readonly #partitions = new Map<string, DataFile['partition']>();
  #lastRead: { readonly add: Add; readonly statistics: Statistics } | undefined;

  constructor(
    readonly location: string,
    readonly definition: Definition,
  ) {}

  /** Returns a file's partition values. The files of one partition share one map. */
  partitionOf({ partitionValues }: Add): DataFile['partition'] {
    const { partitionFields, mapping } = this.definition;
    const values = partitionFields.map((field) => {
      const text = partitionValues?.[physicalName(field, mapping)];
      return [field.name, readPartitionValue(text, field.type)] as const;
    });
    const key = JSON.stringify(values);
    const partition = this.#partitions.get(key) ?? new Map(values);
    this.#partitions.set(key, partition);
    return partition;
  }

  /** Callers go through the files one by one, so only the last file's statistics are kept. */
  statisticsOf(add: Add): Statistics {
    if (this.#lastRead?.add !== add) {
      this.#lastRead = { add, statistics: readStatistics(add.stats ?? add.stats_parsed) };
    }
    return this.#lastRead.statistics;
  }
}

/**
 * One data file. A table can have a million, so each computes its properties from its action on
 * demand.
 */
export class DeltaFile implements DataFile {
  #partition: DataFile['partition'] | undefined;

  constructor(
    readonly id: string,
    readonly add: Add,
    private readonly context: FileContext,
  ) {}

  get location(): string {
    return locationIn(this.context.location, this.add.path);
  }

  get size(): number {
    return this.add.size;
  }

  get rows(): number | undefined {
    const { rows } = this.context.statisticsOf(this.add);
    return rows === undefined ? undefined : rows - (this.add.deletionVector?.cardinality ?? 0);
  }

  get partition(): DataFile['partition'] {
    return (this.#partition ??= this.context.partitionOf(this.add));
  }

  get group(): string {
    return JSON.stringify([...this.partition.values()]);
  }

  get hasDeletes(): boolean {
    return Boolean(this.add.deletionVector);
  }

  bounds(column: string): Bounds {
    const { schema, mapping } = this.context.definition;
    const field = schema.fields.find(isNamed(column));
    return field ? this.context.statisticsOf(this.add).bounds(physicalName(field, mapping)) : {};
  }
}
