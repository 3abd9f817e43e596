import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { checkSettings, expect, plainOf, readSettingsFile } from '../config/index.js';
import { BootError, ProblemList, suggest } from '../core/index.js';

export const PROJECT_FILE = 'nest-cli-like.json';
const FORMAT_VERSION = 1;
const ERROR_CODE = 'TENON_INVALID_PROJECT';

const PROJECT_SHAPE = {
  sourceRoot: expect.text,
  outDir: expect.text,
  tsconfig: expect.text,
  configDir: expect.text,
  entry: expect.text,
  discover: expect.texts,
  manifest: expect.text,
};

const FILE_SHAPE = {
  ...PROJECT_SHAPE,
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
  /** The compiled file that makes the app. A project need not have one. */
  readonly entry: string;
  /** These globs and `manifest` are relative to `outDir`. */
  readonly discover: readonly string[];
  readonly manifest: string | undefined;
}

interface ProjectFile extends Partial<Project> {
  readonly defaultProject?: string;
  readonly projects?: Record<string, object>;
}

function findProjectRoot(from: string): string | undefined {
  if (existsSync(join(from, PROJECT_FILE))) return from;
  return dirname(from) === from ? undefined : findProjectRoot(dirname(from));
}

export const isInProject = (cwd: string): boolean => findProjectRoot(resolve(cwd)) !== undefined;

/** Makes the project of an app that has only settings, with no code and no config folder. */
export function bareProject(cwd: string): Project {
  const nowhere = join(cwd, `.no-project-${randomUUID()}`);
  return {
    root: cwd,
    sourceRoot: nowhere,
    outDir: nowhere,
    tsconfig: nowhere,
    configDir: nowhere,
    entry: nowhere,
    discover: [],
    manifest: undefined,
  };
}

function throwInvalidProject(message: string, fix: string): never {
  throw new BootError([{ code: ERROR_CODE, message, fix }]);
}

/** Reads the nearest project file. A named project's keys replace those at the top level. */
export async function readProject(cwd: string, name?: string): Promise<Project> {
  const root =
    findProjectRoot(resolve(cwd)) ??
    throwInvalidProject(
      `There is no ${PROJECT_FILE} in ${resolve(cwd)} or above it.`,
      'Go to the folder of a project, create that file with {} in it, or start with "tenon new".',
    );
  const report = {
    problems: new ProblemList(),
    code: ERROR_CODE,
    origin: join(root, PROJECT_FILE),
  } as const;
  const file = checkSettings(
    plainOf(await readSettingsFile(report.origin, ERROR_CODE)) ?? {},
    FILE_SHAPE,
    report,
  ) as ProjectFile;
  const { projects = {}, defaultProject } = file;
  const shapes = Object.fromEntries(Object.keys(projects).map((key) => [key, PROJECT_SHAPE]));
  checkSettings(projects, shapes, report, 'projects.');
  report.problems.throwIfAny();

  const chosen = name ?? defaultProject;
  if (chosen !== undefined && !Object.hasOwn(projects, chosen)) {
    throwInvalidProject(
      `${PROJECT_FILE} has no project "${chosen}".`,
      Object.keys(projects).length > 0
        ? suggest(chosen, Object.keys(projects))
        : 'It has no "projects", so name none.',
    );
  }
  const project: Partial<Project> = { ...file, ...projects[chosen ?? ''] };
  const absolute = (relativePath: string): string =>
    resolve(root, relativePath.replaceAll('\\', '/'));
  const outDir = absolute(project.outDir ?? 'dist');
  const entry = (project.entry ?? 'main.js').replaceAll('\\', '/');
  return {
    root,
    entry: resolve(outDir, entry),
    sourceRoot: absolute(project.sourceRoot ?? 'src'),
    outDir,
    tsconfig: absolute(project.tsconfig ?? 'tsconfig.json'),
    configDir: absolute(project.configDir ?? 'config'),
    discover: project.discover ?? (project.manifest === undefined ? ['**/*.js', `!${entry}`] : []),
    manifest: project.manifest?.replaceAll('\\', '/'),
  };
}
