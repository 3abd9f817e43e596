import { ProblemList, TenonError, type Class } from '../core/index.js';
import { Field, Models, type Shape, type ValueOf } from '../model/index.js';
import { checkSettings } from './check-settings.js';
import { readValue } from './read-value.js';
import { sectionOf } from './section.js';
import { CONFIG_OPTIONS, readSources, type ConfigOptions, type Sources } from './sources.js';
import { mergeEntries, toEntry } from './tree.js';
import { isVariableName } from './variables.js';
import { watchSources } from './watch.js';

/**
 * The merged settings. Inject this class, or get an instance from `loadConfig`. Each method throws
 * a `BootError` for a bad value.
 */
export abstract class Settings {
  /** The name of the environment, such as `development` or `production`. */
  abstract readonly environment: string;

  /**
   * Reads a setting by its path, as in `mail.port`, or a variable by its name in capitals. The
   * value is required text, unless a shape says otherwise.
   */
  abstract get(name: string): string;
  abstract get<const S extends Shape>(name: string, shape: S): ValueOf<S>;

  /** Reads the values of a `@Config` class. */
  abstract section<T extends object>(target: Class<T>): T;

  /**
   * Calls `onChange` with new settings when a file changes. An edit that breaks the settings goes
   * to `onError`. Returns a function that stops watching.
   */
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
  const spec = models.field(target, { class: target.name });
  return readValue(tree, path, spec, models, problems) as object;
}

export class LoadedSettings extends Settings {
  readonly environment: string;
  /** This field is private, so that logging the object shows no setting. */
  readonly #sources: Sources;
  readonly #sections: readonly Class[];

  /** `sections` are checked again at each change. */
  constructor(sources: Sources, sections: readonly Class[] = []) {
    super();
    this.environment = sources.environment;
    this.#sources = sources;
    this.#sections = sections;
  }

  get(name: string): string;
  get<const S extends Shape>(name: string, shape: S): ValueOf<S>;
  get(name: string, shape: Shape = Field.string()): unknown {
    const { tree, variables, originOf } = this.#sources;
    const text = isVariableName(name) ? variables[name] : undefined;
    const variableLayer = text ? toEntry({ [name]: text }, () => originOf(name)) : undefined;
    const root = variableLayer ? mergeEntries(tree, variableLayer) : tree;
    return readOrThrow((models, problems) =>
      readValue(root, name.split('.'), models.field(shape, { member: name }), models, problems),
    );
  }

  section<T extends object>(target: Class<T>): T {
    return readOrThrow((models, problems) =>
      readSection(target, this.#sources, models, problems),
    ) as T;
  }

  watch(onChange: (settings: Settings) => unknown, onError?: (error: unknown) => void): () => void {
    return watchSources(
      this.#sources,
      (sources, problems) => onChange(withSections(sources, this.#sections, problems)),
      onError,
    );
  }
}

function readOrThrow<T>(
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
  readOrThrow(
    (models) => sections.map((target) => readSection(target, sources, models, problems)),
    problems,
  );
  return new LoadedSettings(sources, sections);
}

/**
 * Reads settings without an app. It rejects with a `BootError` that lists every problem in the
 * files and in `sections`.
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
