import type { Class, ProblemList, Site } from '../core/index.js';
import { asInput } from './as-input.js';
import { checkField } from './check-field.js';
import type { ValidatorSource } from './checks.js';
import { describeModel } from './describe.js';
import { isColumn, type ModelDescription } from './description.js';
import type { FieldSpec } from './field-spec.js';
import { JsonSchemas } from './json-schemas.js';
import { Readers } from './readers.js';
import { toSpec } from './shape.js';
import { Writers } from './writers.js';

/** One app's compiled models. Readers, writers and schemas all come from the same descriptions. */
export class Models {
  readonly readers: Readers;
  readonly writers: Writers;
  readonly #descriptions = new Map<Class, ModelDescription>();
  /** The models that are kept as JSON inside a table's rows. */
  readonly #stored = new Set<Class>();

  constructor(
    private readonly problems: ProblemList,
    validators: ValidatorSource = () => undefined,
    onWrongOutput?: (message: string) => void,
  ) {
    this.readers = new Readers(this.describe, validators);
    this.writers = new Writers(this.describe, (target) => this.#stored.has(target), onWrongOutput);
  }

  /** Describes a class, and reports what is wrong with it or with any model inside it. */
  readonly describe = (target: Class): ModelDescription => {
    const known = this.#descriptions.get(target);
    if (known) return known;
    const unchecked = describeModel(target, this.describe, this.problems);
    const nested: Class[] = [];
    const properties = unchecked.properties.map((property) => {
      const site = { class: target.name, member: property.name };
      const spec = checkField(property.spec, site, this.problems, (inner) => nested.push(inner));
      return { ...property, spec };
    });
    const description = { ...unchecked, properties };
    this.#descriptions.set(target, description);
    nested.forEach(this.describe);
    if (description.options.table !== undefined) this.#markStored(description);
    return description;
  };

  /** Returns the checked field for a shape that a route or parameter names. */
  field(shape: unknown, site: Site): FieldSpec {
    return checkField(toSpec(shape), site, this.problems, this.describe);
  }

  /**
   * Converts a value from the app's own code to the form that a trusted reader of the field
   * expects.
   */
  asInput(spec: FieldSpec, value: unknown): unknown {
    return asInput(spec, value, this.describe);
  }

  schemas(): JsonSchemas {
    return new JsonSchemas(this.describe);
  }

  #markStored({ properties }: ModelDescription): void {
    for (const { spec } of properties.filter(isColumn)) {
      const inner = 'item' in spec ? spec.item : spec;
      if (inner.kind !== 'object' || this.#stored.has(inner.target())) continue;
      this.#stored.add(inner.target());
      this.#markStored(this.describe(inner.target()));
    }
  }
}
