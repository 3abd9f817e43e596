import { MetadataKey, type Class } from '../core/index.js';

/** Options of `@Model`. A subclass inherits `strict`, `immutable`, `timestamps`, `softDelete` and `database`. */
export interface ModelOptions {
  /** The table that stores it. Without one the model is a plain DTO. */
  readonly table?: string;
  /** Adds the read-only `createdAt` and `updatedAt`. */
  readonly timestamps?: boolean;
  /** Deleting sets `deletedAt`, and queries leave out the rows that have it. */
  readonly softDelete?: boolean;
  /** Sets of fields that no two rows may share. */
  readonly unique?: readonly (readonly string[])[];
  /** Indexes over several fields. */
  readonly indexes?: readonly (readonly string[])[];
  /** One of the app's `databases`, in place of its `database`. */
  readonly database?: string;
  /** Refuses unknown and read-only keys instead of dropping them. */
  readonly strict?: boolean;
  /** Freezes each validated instance, at every depth. */
  readonly immutable?: boolean;
  /** Its name in OpenAPI, when that should not be the class's. */
  readonly name?: string;
  readonly description?: string;
  readonly example?: Readonly<Record<string, unknown>>;
}

export const MODEL_OPTIONS: readonly (keyof ModelOptions)[] = [
  'table',
  'timestamps',
  'softDelete',
  'unique',
  'indexes',
  'database',
  'strict',
  'immutable',
  'name',
  'description',
  'example',
];

const MODEL = new MetadataKey<ModelOptions>('model');

/**
 * Marks a class whose `Field`s describe a value.
 *
 * @example
 * @Model({ table: 'books', timestamps: true })
 * class Book {
 *   @Field.id() id!: number;
 *   @Field.string() title!: string;
 * }
 */
export function Model(
  options: ModelOptions = {},
): (target: abstract new (...args: never[]) => object) => void {
  return (target) => {
    MODEL.set(target, options);
  };
}

export function modelOptions(target: Class): ModelOptions | undefined {
  return MODEL.get(target);
}
