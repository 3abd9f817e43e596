import type { ValidationRun } from '../../model/index.js';
import type { Port, Sizes } from './signature.js';

const MAX_RANK = 16;

/** Calls `visit`, and places the errors that it reports under `key`. */
export function checkUnderKey(run: ValidationRun, key: string | number, visit: () => void): void {
  const mark = run.size;
  visit();
  if (run.size > mark) run.nest(mark, key);
}

export const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || (ArrayBuffer.isView(value) && 'length' in value);

export function describeValue(value: unknown): string {
  if (isList(value)) return `a list of ${value.length}`;
  if (typeof value === 'string') return 'text';
  return typeof value === 'object' && value !== null ? 'an object' : String(value);
}

/** Measures nested lists by their first items. */
function sizesOf(value: unknown): number[] {
  const sizes = [];
  for (let part = value; isList(part) && sizes.length < MAX_RANK; part = part[0]) {
    sizes.push(part.length);
  }
  return sizes;
}

/** Checks nested lists against one input of a model, and gathers their elements. */
export class TensorBuilder {
  readonly elements: unknown[] = [];
  /** A dimension of any size takes the size of its first list. */
  sizes: (number | undefined)[] | undefined;

  constructor(
    private readonly port: Port,
    sizes: Sizes | undefined,
    private readonly takesNaN: boolean,
    private readonly run: ValidationRun,
  ) {
    this.sizes = sizes?.slice();
  }

  /** Adds a part that stands `depth` lists deep, at `position` in its list. */
  add(value: unknown, depth: number, position = 0): void {
    const { run } = this;
    this.sizes ??= [
      ...new Array<undefined>(depth),
      ...sizesOf(value).map((size) => size || undefined),
    ];
    const { sizes } = this;
    if (depth >= sizes.length) return this.#addElement(value, position);
    // A column's one value needs no list around it.
    if (depth === 1 && sizes.length === 2 && sizes[1] === 1 && !isList(value)) {
      return this.#addElement(value, 0);
    }
    if (isList(value) && value.length > 0) sizes[depth] ??= value.length;
    if (!isList(value) || value.length === 0 || value.length !== sizes[depth]) {
      return run.fail(
        'shape',
        `must be ${this.#describeExpected(depth)}, not ${describeValue(value)}`,
      );
    }
    for (let index = 0; index < value.length && !run.isFull; index++) {
      const mark = run.size;
      this.add(value[index], depth + 1, index);
      if (run.size > mark) run.nest(mark, index);
    }
  }

  #addElement(value: unknown, column: number): void {
    const { read, explain, description, schema } =
      this.port.columnTypes?.[column] ?? this.port.type;
    const element =
      this.takesNaN && schema.type === 'number' && (value === null || Number.isNaN(value))
        ? NaN
        : read(value);
    if (element !== undefined) {
      this.elements.push(element);
      return;
    }
    const expected = `must be ${description}`;
    if (schema.enum) return this.run.fail('type', expected);
    this.run.fail('type', explain?.(value) ?? `${expected}, not ${describeValue(value)}`);
  }

  /** Describes a part, as in "a list of 3 lists of 4 numbers". */
  #describeExpected(depth: number): string {
    const counts = (this.sizes ?? [])
      .slice(depth)
      .map((size) => (size === undefined ? '' : `${size} `));
    return `a list of ${counts.join('lists of ')}${this.port.type.plural}`;
  }
}
