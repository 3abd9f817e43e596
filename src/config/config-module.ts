import {
  BootError,
  messageOf,
  nearMiss,
  suggest,
  type Class,
  type Logger,
  type Module,
  type ProblemList,
} from '../core/index.js';
import { inputKey, Models } from '../model/index.js';
import { Flow, refuseChange } from './flow/flow.js';
import { FlowToken } from './flow/inject-flow.js';
import { checkValue } from './read-value.js';
import { sectionOf } from './section.js';
import { LoadedSettings, readSection, Settings } from './settings.js';
import type { Sources } from './sources.js';
import { isNested, isSame } from './state.js';
import { isPlain, type Entry } from './tree.js';
import { isVariableName } from './variables.js';
import { watchSources } from './watch.js';

/** The settings that the app itself reads. */
export interface OwnSettings {
  readonly keys: readonly string[];
  readonly check: (sources: Sources, problems: ProblemList) => unknown;
}

export interface ConfigModule extends Module {
  /** The value of each `@Config` class. */
  sections(): { readonly path: readonly string[]; readonly value: object }[];
}

/** Reports each key that is on the way to no section. */
function checkKeys(
  entry: Entry,
  sections: readonly string[][],
  problems: ProblemList,
  path: readonly string[] = [],
): void {
  if (!('children' in entry) || sections.some((section) => section.length === path.length)) return;
  const known = [...new Set(sections.map((section) => section[path.length] ?? ''))];
  for (const [key, child] of entry.children) {
    const member = [...path, key].join('.');
    if (known.includes(key)) {
      checkKeys(
        child,
        sections.filter((section) => section[path.length] === key),
        problems,
        [...path, key],
      );
    } else if (!isVariableName(member)) {
      const fix = nearMiss(key, known)
        ? suggest(key, known)
        : `Remove it, or declare it with @Config('${member}').`;
      problems.report({
        code: 'TENON_INVALID_SETTING',
        message: `"${member}" in ${child.origin} is not a setting.`,
        fix,
        member,
      });
    }
  }
}

/** A state as it would be given, without what its fields compute. */
function asInput(value: unknown, models: Models): unknown {
  if (Array.isArray(value)) return value.map((item) => asInput(item, models));
  if (!isNested(value)) return value;
  const properties = isPlain(value)
    ? []
    : models.describe((value as object).constructor as Class).properties;
  const keys = new Map(properties.map((property) => [property.name, inputKey(property, 'create')]));
  return Object.fromEntries(
    Object.entries(value).flatMap(([name, member]) => {
      const key = keys.has(name) ? keys.get(name) : name;
      return key === undefined ? [] : [[key, asInput(member, models)]];
    }),
  );
}

/** Supplies `Settings`, `@Config` classes and their flows. */
export function configModule(
  first: Sources,
  own: OwnSettings,
  logger: Logger,
  problems: ProblemList,
): ConfigModule {
  const models = new Models(problems);
  /** What the files said last. */
  const sections = new Map<Class, object>();
  const flows = new Map<Class, Flow<object>>();
  let stopWatching: (() => void) | undefined;

  const valueOf = (target: Class): object => {
    const site = { class: target.name };
    const [name] = sectionOf(target) ?? [];
    if (name === undefined) {
      problems.at(
        site,
        'TENON_INVALID_COMPONENT',
        'has a flow, but is not a section of the settings.',
        "Add @Config('name') to it.",
      );
    } else if (own.keys.includes(name)) {
      problems.at(
        site,
        'TENON_INVALID_COMPONENT',
        `takes "${name}", which is a setting of Tenon's.`,
        'Give its section another name.',
      );
    } else if (!sections.has(target)) {
      sections.set(target, readSection(target, first, models, problems));
    }
    return sections.get(target) ?? {};
  };
  const checkAllKeys = ({ tree, plan }: Sources, list: ProblemList): void => {
    if (plan.strict !== false) {
      checkKeys(
        tree,
        [
          ...own.keys.map((key) => [key]),
          ...[...sections.keys()].map((target) => sectionOf(target) ?? []),
        ],
        list,
      );
    }
  };
  const flowFor = (target: Class, initial: object): Flow<object> => {
    const spec = models.field(target, { class: target.name });
    const conform = (state: object): object => {
      const { value, faults } = checkValue(asInput(state, models), spec, models);
      refuseChange(
        faults.map(({ path, predicate }) => ({
          field: path.join('.'),
          message: `${path.join('.')} ${predicate}`,
        })),
      );
      return value as object;
    };
    const flow = new Flow(initial, {
      conform,
      environment: first.environment,
      onError: (err) => logger.error({ err }, "A flow's listener failed"),
    });
    flows.set(target, flow);
    return flow;
  };
  const reload = (sources: Sources, list: ProblemList): void => {
    own.check(sources, list);
    checkAllKeys(sources, list);
    const fresh = [...sections].map(([target, old]) => ({
      target,
      old,
      value: readSection(target, sources, models, list),
    }));
    list.throwIfAny();
    const changed = fresh.filter(
      ({ target, old, value }) => flows.has(target) && !isSame(old, value),
    );
    // Every flow has its say before any changes.
    const commits = changed.map(({ target, value }) => flows.get(target)?.prepare(value));
    for (const { target, value } of changed) sections.set(target, value);
    for (const commit of commits) commit?.();
    logger.info(
      { changed: changed.map(({ target }) => sectionOf(target)?.join('.')) },
      'The config files were read again. Only flows change without a restart',
    );
  };
  const refuse = (error: unknown): void =>
    logger.error(
      {
        problems:
          error instanceof BootError
            ? error.problems.map(({ message, fix }) => `${message} ${fix}`)
            : [messageOf(error)],
      },
      'The config files have a fault, so nothing has changed',
    );

  return {
    name: 'config',
    sections: () =>
      [...sections].map(([target, value]) => ({ path: sectionOf(target) ?? [], value })),
    providers: [{ provide: Settings, useValue: new LoadedSettings(first) }],
    setup(app) {
      app.add({
        providers: app.components
          .filter(sectionOf)
          .map((target) => ({ provide: target, useValue: valueOf(target) })),
      });
    },
    provide(token) {
      if (sectionOf(token)) return { provide: token, useValue: valueOf(token as Class) };
      if (!(token instanceof FlowToken)) return undefined;
      const { section } = token as FlowToken;
      const initial = valueOf(section);
      return { provide: token, useFactory: () => flowFor(section, initial) };
    },
    check() {
      // A file that could not be imported may declare the sections that seem unknown.
      if (!problems.has('TENON_DISCOVERY_FAILED')) checkAllKeys(first, problems);
    },
    onStart() {
      if (flows.size > 0 && first.fingerprints.size > 0 && first.plan.watch !== false) {
        stopWatching = watchSources(first, reload, refuse);
      }
    },
    onStop: () => stopWatching?.(),
  };
}
