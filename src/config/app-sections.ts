import type { Class, Logger, ProblemList } from '../core/index.js';
import { inputKey, Models, type FieldSpec } from '../model/index.js';
import { Flow, throwIfRefused } from './flow/flow.js';
import { checkValue } from './read-value.js';
import { sectionOf } from './section.js';
import { readSection } from './settings.js';
import type { Sources } from './sources.js';
import { isNested, isSame } from './state.js';
import { isPlain } from './tree.js';
import { reportUnknownKeys } from './unknown-keys.js';

/** The settings that Tenon itself reads, such as `server` and `database`. */
export interface BuiltInSettings {
  readonly keys: readonly string[];
  readonly check: (sources: Sources, problems: ProblemList) => unknown;
}

/** Turns a state back into input: it gets its input keys, and loses its computed fields. */
function stateAsInput(value: unknown, models: Models): unknown {
  if (Array.isArray(value)) return value.map((item) => stateAsInput(item, models));
  if (!isNested(value)) return value;
  const properties = isPlain(value)
    ? []
    : models.describe((value as object).constructor as Class).properties;
  const keys = new Map(properties.map((property) => [property.name, inputKey(property, 'create')]));
  return Object.fromEntries(
    Object.entries(value).flatMap(([name, member]) => {
      const key = keys.has(name) ? keys.get(name) : name;
      return key === undefined ? [] : [[key, stateAsInput(member, models)]];
    }),
  );
}

/** Checks a flow's new state against its section's fields. Returns it converted, or throws. */
function conformState(state: object, spec: FieldSpec, models: Models): object {
  const { value, faults } = checkValue(stateAsInput(state, models), spec, models);
  throwIfRefused(
    faults.map(({ path, predicate }) => {
      const field = path.join('.');
      return { field, message: `${field} ${predicate}` };
    }),
  );
  return value as object;
}

/** Holds the values of one app's `@Config` classes, and the flows that follow them. */
export class AppSections {
  readonly #models: Models;
  /** The value of each section, as the files last gave it. */
  readonly #values = new Map<Class, object>();
  readonly #flows = new Map<Class, Flow<object>>();

  constructor(
    private readonly bootSources: Sources,
    private readonly builtIn: BuiltInSettings,
    private readonly logger: Logger,
    private readonly bootProblems: ProblemList,
  ) {
    this.#models = new Models(bootProblems);
  }

  get hasFlows(): boolean {
    return this.#flows.size > 0;
  }

  list(): { path: string[]; value: object }[] {
    return [...this.#values].map(([target, value]) => ({ path: sectionOf(target) ?? [], value }));
  }

  /** Returns the value of a section, which is read and checked at the first call. */
  read(target: Class): object {
    const site = { class: target.name };
    const [name] = sectionOf(target) ?? [];
    if (name === undefined) {
      this.bootProblems.at(
        site,
        'TENON_INVALID_COMPONENT',
        'has a flow, but is not a section of the settings.',
        "Add @Config('name') to it.",
      );
    } else if (this.builtIn.keys.includes(name)) {
      this.bootProblems.at(
        site,
        'TENON_INVALID_COMPONENT',
        `takes "${name}", which is a setting of Tenon's.`,
        'Give its section another name.',
      );
    } else if (!this.#values.has(target)) {
      this.#values.set(
        target,
        readSection(target, this.bootSources, this.#models, this.bootProblems),
      );
    }
    return this.#values.get(target) ?? {};
  }

  createFlow(target: Class, initial: object): Flow<object> {
    const spec = this.#models.field(target, { class: target.name });
    const flow = new Flow(initial, {
      conform: (state) => conformState(state, spec, this.#models),
      environment: this.bootSources.environment,
      onError: (err) => this.logger.error({ err }, "A flow's listener failed"),
    });
    this.#flows.set(target, flow);
    return flow;
  }

  /** Reports the keys that belong neither to Tenon nor to a section. */
  checkKeys({ tree, plan }: Sources, problems: ProblemList): void {
    if (plan.strict === false) return;
    const builtInPaths = this.builtIn.keys.map((key) => [key]);
    const sectionPaths = this.list().map(({ path }) => path);
    reportUnknownKeys(tree, [...builtInPaths, ...sectionPaths], problems);
  }

  /** Updates the flows from changed files. If anything is wrong it throws, and nothing changes. */
  reload(sources: Sources, problems: ProblemList): void {
    this.builtIn.check(sources, problems);
    this.checkKeys(sources, problems);
    const reread = [...this.#values].map(([target, previous]) => ({
      target,
      previous,
      value: readSection(target, sources, this.#models, problems),
    }));
    problems.throwIfAny();
    const changed = reread.filter(
      ({ target, previous, value }) => this.#flows.has(target) && !isSame(previous, value),
    );
    // Every flow validates its new state before any flow changes.
    const commits = changed.map(({ target, value }) => this.#flows.get(target)?.prepare(value));
    for (const { target, value } of changed) this.#values.set(target, value);
    for (const commit of commits) commit?.();
    this.logger.info(
      { changed: changed.map(({ target }) => sectionOf(target)?.join('.')) },
      'The config files were read again. Only flows change without a restart',
    );
  }
}
