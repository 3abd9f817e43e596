import { ProblemList, TenonError, type Class } from '../core/index.js';
import { Field, Models, type Shape, type ValueOf } from '../model/index.js';
import { checkSettings } from './check-settings.js';
import { readValue } from './read-value.js';
import { sectionOf } from './section.js';
import { CONFIG_OPTIONS, readSources, type ConfigOptions, type Sources } from './sources.js';
import { mergeEntries, toEntry, type Entry } from './tree.js';
import { isVariableName } from './variables.js';
import { watchSources } from './watch.js';

/** The merged settings. Inject it, or get one from `loadConfig`. Each method throws a `BootError` for a bad value. */
export abstract class Settings {
  /** Such as `development` or `production`. */
  abstract readonly environment: string;

  /** A setting by its path, as in `mail.port`, or a variable by its name in capitals. It is required text unless a shape says otherwise. */
  abstract get(name: string): string;
  abstract get<const S extends Shape>(name: string, shape: S): ValueOf<S>;

  /** The values of a `@Config` class. */
  abstract section<T extends object>(target: Class<T>): T;

  /** Calls `onChange` with new settings when a file changes. A broken edit goes to `onError`. Returns the function that stops it. */
  abstract watch(
    onChange: (settings: Settings) => unknown,
    onError?: (error: unknown) => void,
  ): () => void;
}

export function readSection(
  target: Class,
  { tree }: Sources,
  models: Models,
  problems: ProblemList,
): object {
  const path = sectionOf(target);
  if (!path) {
    throw new TenonError(
      'TENON_INVALID_COMPONENT',
      `${target.name} is not a section of the settings.`,
      "Add @Config('name') to it.",
    );
  }
  return readValue(
    tree,
    path,
    models.field(target, { class: target.name }),
    models,
    problems,
  ) as object;
}

export class LoadedSettings extends Settings {
  readonly environment: string;
  /** Private, so that logging this object shows none of it. */
  readonly #sources: Sources;
  readonly #sections: readonly Class[];

  /** `sections` are checked again at each change. */
  constructor(sources: Sources, sections: readonly Class[] = []) {
    super();
    this.environment = sources.environment;
    this.#sources = sources;
    this.#sections = sections;
  }

  get(name: string, shape: Shape = Field.string()): never {
    const { tree, variables, originOf } = this.#sources;
    const text = isVariableName(name) ? variables[name] : undefined;
    const root: Entry = text
      ? mergeEntries(
          tree,
          toEntry({ [name]: text }, () => originOf(name)),
        )
      : tree;
    return checked((models, problems) =>
      readValue(root, name.split('.'), models.field(shape, { member: name }), models, problems),
    ) as never;
  }

  section<T extends object>(target: Class<T>): T {
    return checked((models, problems) => readSection(target, this.#sources, models, problems)) as T;
  }

  watch(onChange: (settings: Settings) => unknown, onError?: (error: unknown) => void): () => void {
    return watchSources(
      this.#sources,
      (sources, problems) => onChange(withSections(sources, this.#sections, problems)),
      onError,
    );
  }
}

function checked<T>(
  read: (models: Models, problems: ProblemList) => T,
  problems = new ProblemList(),
): T {
  const value = read(new Models(problems), problems);
  problems.throwIfAny();
  return value;
}

function withSections(
  sources: Sources,
  sections: readonly Class[],
  problems: ProblemList,
): Settings {
  checked(
    (models) => sections.map((target) => readSection(target, sources, models, problems)),
    problems,
  );
  return new LoadedSettings(sources, sections);
}

/**
 * Reads settings without an app. It rejects with a `BootError` that lists every fault of the files and of `sections`.
 *
 * @example
 * const settings = await loadConfig({ files: ['base.yaml', 'local.toml'] });
 * const port = settings.get('mail.port', Field.integer({ default: 25 }));
 */
export async function loadConfig({
  sections = [],
  ...options
}: Omit<ConfigOptions, 'strict' | 'watch'> & {
  readonly sections?: readonly Class[];
} = {}): Promise<Settings> {
  const problems = new ProblemList();
  const plan = checkSettings(options, CONFIG_OPTIONS, {
    problems,
    code: 'TENON_INVALID_SETTING',
    origin: 'the options',
  });
  return withSections(await readSources(plan, problems), sections, problems);
}
