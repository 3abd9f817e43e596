import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class } from '../core/index.js';
import type { AnyOptions } from './field-options.js';

export type ScalarKind =
  | 'string'
  | 'integer'
  | 'number'
  | 'boolean'
  | 'decimal'
  | 'bigint'
  | 'uuid'
  | 'email'
  | 'date'
  | 'time'
  | 'datetime';

/** One of several classes, told apart by a key: class-transformer's `discriminator`. */
export interface Discriminator {
  readonly key: string;
  readonly keep: boolean;
  readonly members: ReadonlyMap<unknown, Class>;
}

export type FieldType =
  | { readonly kind: ScalarKind | 'json' | 'file' | 'secret' }
  | { readonly kind: 'enum'; readonly values: readonly (string | number)[] }
  | { readonly kind: 'object'; readonly target: () => Class }
  | { readonly kind: 'array'; readonly item: FieldSpec; readonly asSet?: boolean }
  | { readonly kind: 'map'; readonly item: FieldSpec }
  | { readonly kind: 'union'; readonly discriminator: Discriminator }
  | { readonly kind: 'schema'; readonly schema: StandardSchemaV1 }
  /**
   * An invalid field keeps what was passed in place of a field or class, for the boot to report.
   */
  | { readonly kind: 'invalid'; readonly shape: unknown };

/** How a relation's rows are found. */
export interface RelationSpec {
  readonly type: 'toOne' | 'toMany' | 'manyToMany';
  readonly target: () => Class;
  readonly by?: string;
  readonly through?: string;
  readonly columns?: readonly [source: string, target: string];
}

/** The plain data behind a `Field`, which every plan is compiled from. */
export type FieldSpec = FieldType & {
  readonly options: AnyOptions;
  readonly role?:
    'id' | 'version' | 'createdAt' | 'updatedAt' | 'deletedAt' | 'computed' | 'relation';
  readonly relation?: RelationSpec;
  readonly compute?: (object: never) => unknown;
};

export type SpecOf<K extends FieldSpec['kind']> = FieldSpec & { readonly kind: K };

export function withOptions(spec: FieldSpec, options: AnyOptions): FieldSpec {
  return { ...spec, options: { ...spec.options, ...options } };
}

/**
 * Whether input must have the field, as it must unless the field is optional, defaulted or
 * generated.
 */
export function isRequired({ options }: FieldSpec): boolean {
  return !options.optional && options.default === undefined && options.generate === undefined;
}
