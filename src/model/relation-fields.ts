import type { Class } from '../core/index.js';
import type { FieldOptions } from './field-options.js';
import type { FieldSpec, RelationSpec } from './field-spec.js';
import { defineField, type FieldValue } from './field-value.js';

/**
 * The type of a to-one relation whose class is defined later, or in a file that imports this one.
 * It keeps the compiler from emitting a reference to that class.
 *
 * @example
 * @Field.toOne(() => User) user?: Related<User>;
 */
export type Related<T> = T | null;

type Notes = Pick<FieldOptions<never>, 'description' | 'deprecated' | 'writeOnly'>;

type RelationField<V> = <Target extends object, Key extends keyof Target & string>(
  target: Target &
    ([NonNullable<Target[Key]>, V] extends [V, NonNullable<Target[Key]>]
      ? unknown
      : { 'this relation needs a property of type': V }),
  key: Key,
) => void;

interface KeyedOptions extends Notes {
  /** The foreign key that joins the two models. Needed only when there are several. */
  readonly by?: string;
}

interface ManyToManyOptions extends Notes {
  /** The name of the link table. The other side of the relation names the same table. */
  readonly through: string;
  /**
   * The link table's columns. By default they come from the class names, as in `productId` and
   * `tagId`.
   */
  // eslint-disable-next-line id-denylist -- the label is part of the public API
  readonly columns?: readonly [own: string, other: string];
}

/** The relation fields. A relation is read-only, and is loaded only when a query includes it. */
export interface RelationFields {
  /**
   * Declares a to-one relation: the row that this model's foreign key refers to, or the row whose
   * unique foreign key refers to this model.
   */
  toOne<T>(target: () => Class<T>, options?: KeyedOptions): RelationField<NoInfer<T>>;
  /** Declares a one-to-many relation: the rows whose foreign key refers to this model. */
  toMany<T>(target: () => Class<T>, options?: KeyedOptions): RelationField<NoInfer<T>[]>;
  /** Declares a many-to-many relation: the rows that a link table joins to this model. */
  manyToMany<T>(target: () => Class<T>, options: ManyToManyOptions): RelationField<NoInfer<T>[]>;
}

function relationField(type: RelationSpec['type']) {
  return (
    target: () => Class,
    options: Partial<KeyedOptions & ManyToManyOptions> = {},
  ): FieldValue => {
    const { by, through, columns, ...notes } = options;
    const item: FieldSpec = { kind: 'object', target, options: {} };
    return defineField({
      ...(type === 'toOne' ? item : { kind: 'array', item }),
      role: 'relation',
      relation: { type, target, by, through, columns },
      options: { ...notes, readOnly: true, optional: true, nullable: type === 'toOne' },
    });
  };
}

export const relationFields = {
  toOne: relationField('toOne'),
  toMany: relationField('toMany'),
  manyToMany: relationField('manyToMany'),
};
