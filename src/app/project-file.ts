import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { checkSettings, expect, plainOf, readSettingsFile } from '../config/index.js';
import { BootError, ProblemList, suggest } from '../core/index.js';

const FILE_NAME = 'nest-cli-like.json';
const FORMAT_VERSION = 1;
const code = 'TENON_INVALID_PROJECT';

const PROJECT = {
  sourceRoot: expect.text,
  outDir: expect.text,
  tsconfig: expect.text,
  configDir: expect.text,
  discover: expect.texts,
  manifest: expect.text,
};

const FILE = {
  ...PROJECT,
  $schema: expect.text,
  version: expect.that(
    `${FORMAT_VERSION}, or upgrade Tenon to read a newer file`,
    (value) => value === FORMAT_VERSION,
  ),
  defaultProject: expect.text,
  projects: expect.object,
};

/** One project of `nest-cli-like.json`, with absolute folders. */
export interface Project {
  readonly root: string;
  readonly sourceRoot: string;
  readonly outDir: string;
  readonly tsconfig: string;
  readonly configDir: string;
  /** Relative to `outDir`, like `manifest`. */
  readonly discover: readonly string[];
  readonly manifest: string | undefined;
}

interface ProjectFile extends Partial<Project> {
  readonly defaultProject?: string;
  readonly projects?: Record<string, object>;
}

function findUp(from: string): string | undefined {
  if (existsSync(join(from, FILE_NAME))) return from;
  return dirname(from) === from ? undefined : findUp(dirname(from));
}

function refuse(message: string, fix: string): never {
  throw new BootError([{ code, message, fix }]);
}

/** Reads the nearest project file. A named project's keys replace those at the top level. */
export async function readProject(cwd: string, name?: string): Promise<Project> {
  const root =
    findUp(resolve(cwd)) ??
    refuse(
      `There is no ${FILE_NAME} in ${resolve(cwd)} or above it.`,
      'Create one that holds {}, or use createApp().',
    );
  const report = { problems: new ProblemList(), code, origin: join(root, FILE_NAME) } as const;
  const file = checkSettings(
    plainOf(await readSettingsFile(report.origin, code)) ?? {},
    FILE,
    report,
  ) as ProjectFile;
  const { projects = {}, defaultProject } = file;
  const shapes = Object.fromEntries(Object.keys(projects).map((key) => [key, PROJECT]));
  checkSettings(projects, shapes, report, 'projects.');
  report.problems.throwIfAny();

  const chosen = name ?? defaultProject;
  if (chosen !== undefined && !Object.hasOwn(projects, chosen)) {
    refuse(`${FILE_NAME} has no project "${chosen}".`, suggest(chosen, Object.keys(projects)));
  }
  const project: Partial<Project> = { ...file, ...projects[chosen ?? ''] };
  const path = (given: string): string => resolve(root, given.replaceAll('\\', '/'));
  return {
    root,
    sourceRoot: path(project.sourceRoot ?? 'src'),
    outDir: path(project.outDir ?? 'dist'),
    tsconfig: path(project.tsconfig ?? 'tsconfig.json'),
    configDir: path(project.configDir ?? 'config'),
    discover: project.discover ?? (project.manifest === undefined ? ['**/*.js', '!main.js'] : []),
    manifest: project.manifest?.replaceAll('\\', '/'),
  };
}
