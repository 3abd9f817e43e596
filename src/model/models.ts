import type { Class, ProblemList, Site } from '../core/index.js';
import { checkField } from './check-field.js';
import type { ValidatorSource } from './checks.js';
import { describeModel } from './describe.js';
import type { ModelDescription } from './description.js';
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

  constructor(
    private readonly problems: ProblemList,
    validators: ValidatorSource = () => undefined,
  ) {
    this.readers = new Readers(this.describe, validators);
    this.writers = new Writers(this.describe);
  }

  /** Describes a class, and reports what is wrong with it or with any model inside it. */
  readonly describe = (target: Class): ModelDescription => {
    const known = this.#descriptions.get(target);
    if (known) return known;
    const found = describeModel(target, this.describe, this.problems);
    const nested: Class[] = [];
    const properties = found.properties.map((property) => {
      const site = { class: target.name, member: property.name };
      const spec = checkField(property.spec, site, this.problems, (inner) => nested.push(inner));
      return { ...property, spec };
    });
    const description = { ...found, properties };
    this.#descriptions.set(target, description);
    nested.forEach(this.describe);
    return description;
  };

  /** The checked field for a shape that a route or parameter names. */
  field(shape: unknown, site: Site): FieldSpec {
    return checkField(toSpec(shape), site, this.problems, this.describe);
  }

  schemas(): JsonSchemas {
    return new JsonSchemas(this.describe);
  }
}
