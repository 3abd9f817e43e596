import { MetadataKey, type Class } from '../core/index.js';

/**
 * Options of `@Model`. A subclass inherits `strict`, `immutable`, `timestamps`, `softDelete` and
 * `database`.
 */
export interface ModelOptions {
  /** The table that stores the model. Without a table, the model is a plain DTO. */
  readonly table?: string;
  /** Adds the read-only `createdAt` and `updatedAt`. */
  readonly timestamps?: boolean;
  /** Deleting sets `deletedAt`, and queries leave out the rows that have it. */
  readonly softDelete?: boolean;
  /** Composite unique constraints: sets of fields whose values no two rows may share. */
  readonly unique?: readonly (readonly string[])[];
  /** Indexes over several fields. */
  readonly indexes?: readonly (readonly string[])[];
  /** The name of one of the app's `databases`, to use instead of its default `database`. */
  readonly database?: string;
  /** Rejects unknown and read-only keys instead of dropping them. */
  readonly strict?: boolean;
  /** Freezes each validated instance, at every depth. */
  readonly immutable?: boolean;
  /** The model's name in OpenAPI. By default the name of the class. */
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
