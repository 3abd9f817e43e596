import type { ProblemList } from '../core/index.js';
import type { JsonSchema } from './constraint-keywords.js';

/** A schema that is written once and referred to by name. */
export interface Component {
  /** Returns the component's name. It is called last, when every component is known. */
  readonly name: () => string;
  /**
   * Returns the class that the name belongs to. A name that Tenon made up has none, and gives way.
   */
  readonly owner?: () => object | undefined;
  readonly usedBy: string;
  readonly build: () => JsonSchema;
}

interface Entry extends Component {
  readonly reference: { $ref: string };
  schema?: JsonSchema;
}

/** Replaces each character that OpenAPI does not allow in a component's name with its code. */
const escapeName = (name: string): string =>
  name.replace(/[^\w.-]/g, (character) => `_${character.charCodeAt(0).toString(16)}`);

/** The named schemas of one document. */
export class SchemaComponents {
  readonly #entries = new Map<unknown, Map<string, Entry>>();

  has(subject: unknown, variant: string): boolean {
    return this.#entries.get(subject)?.has(variant) ?? false;
  }

  /** Returns a reference to the component. Never copy it, because `finish` fills in its target. */
  refer(subject: unknown, variant: string, component: Component): JsonSchema {
    const variants = this.#entries.get(subject) ?? new Map<string, Entry>();
    this.#entries.set(subject, variants);
    let entry = variants.get(variant);
    if (!entry) {
      entry = { ...component, reference: { $ref: '' } };
      variants.set(variant, entry);
      entry.schema = component.build();
    }
    return entry.reference;
  }

  /** Names every component, and reports two classes that want one name. */
  finish(problems: ProblemList): Record<string, JsonSchema> {
    const entries = [...this.#entries.values()].flatMap((variants) => [...variants.values()]);
    const named = new Map<string, Entry>();
    const owned = entries.filter((entry) => entry.owner?.());
    for (const entry of new Set([...owned, ...entries])) {
      const wanted = escapeName(entry.name());
      const existing = named.get(wanted);
      let name = wanted;
      if (existing && entry.owner?.() && existing.owner?.() !== entry.owner()) {
        problems.report({
          code: 'TENON_DUPLICATE_NAME',
          message: `Two classes are named ${wanted}:\n${wanted}, used by ${existing.usedBy}\n${wanted}, used by ${entry.usedBy}`,
          fix: `Rename one class, or give it another name in OpenAPI with @Model({ name: '...' }).`,
          class: wanted,
        });
      }
      for (let suffix = 2; named.has(name); suffix++) name = `${wanted}${suffix}`;
      named.set(name, entry);
      entry.reference.$ref = `#/components/schemas/${name}`;
    }
    const sorted = [...named].sort(([a], [b]) => (a < b ? -1 : 1));
    return Object.fromEntries(sorted.map(([name, { schema = {} }]) => [name, schema]));
  }
}
