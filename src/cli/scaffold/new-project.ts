import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { capitalCase } from 'change-case';
import { CommandError, usageError } from '../command-error.js';
import { npm } from '../npm.js';
import { PACKAGE_ROOT, readManifest } from '../packages.js';
import { displayPath, note, print } from '../terminal.js';
import { writeFiles } from '../write-files.js';
import { resourceFiles } from './generate.js';
import { dependOn, findOrigin } from './origin.js';

const TEMPLATE = join(PACKAGE_ROOT, 'templates/project');
const TOOLS = ['@swc/core', '@swc/jest', '@types/jest', 'jest', 'typescript'];

/** The versions are those that Tenon itself is tested with. */
function manifestOf(name: string, tenonjs: string): string {
  const { devDependencies = {}, peerDependencies = {}, engines } = readManifest(PACKAGE_ROOT);
  const manifest = {
    name,
    version: '0.1.0',
    private: true,
    type: 'module',
    engines,
    scripts: {
      dev: 'tenon dev',
      build: 'tenon build',
      prestart: 'tenon build',
      start: 'tenon start',
      check: 'tenon check',
      test: 'node --experimental-vm-modules --disable-warning=ExperimentalWarning node_modules/jest/bin/jest.js',
    },
    dependencies: {
      'class-transformer': peerDependencies['class-transformer'],
      'class-validator': peerDependencies['class-validator'],
      tenonjs,
    },
    devDependencies: Object.fromEntries(TOOLS.map((tool) => [tool, devDependencies[tool]])),
    allowScripts: {
      sqlite3: true,
      '@swc/core': true,
      'unrs-resolver': true,
      '@parcel/watcher': false,
      '@scarf/scarf': false,
    },
    scarfSettings: { enabled: false },
  };
  return `${JSON.stringify(manifest, null, 2)}\n`;
}

/** npm leaves a `.gitignore` out of a package, so the template's hidden files start with `_`. */
function templateFiles(root: string, values: Readonly<Record<string, string>>): [string, string][] {
  const fill = (text: string): string =>
    text.replace(/__([a-z]+)__/g, (match, key: string) => values[key] ?? match);
  return readdirSync(TEMPLATE, { recursive: true, encoding: 'utf8' })
    .filter((path) => statSync(join(TEMPLATE, path)).isFile())
    .map((path) => [
      join(root, fill(path).replace(/^_/, '.')),
      fill(readFileSync(join(TEMPLATE, path), 'utf8')),
    ]);
}

function packageNameOf(root: string): string {
  const name = basename(root).toLowerCase().replaceAll(' ', '-');
  if (!/^[a-z\d][\w.-]{0,99}$/.test(name) || name === 'tenonjs' || name === 'node_modules') {
    usageError(
      `${JSON.stringify(basename(root))} cannot be the name of a package.\nUse ASCII letters, digits and "-", as in my-shop.`,
    );
  }
  return name;
}

/** A folder that holds only `.git` counts as empty. */
const isEmptyFolder = (path: string): boolean =>
  statSync(path).isDirectory() && readdirSync(path).every((entry) => entry === '.git');

function printNextSteps(root: string, isInstalled: boolean): void {
  const path = displayPath(root);
  const steps: string[] = [];
  if (path !== '.') steps.push(path.includes(' ') ? `cd "${path}"` : `cd ${path}`);
  if (!isInstalled) steps.push('npm install');
  steps.push('npm run dev');
  const lines = steps.map((step) => `  ${step}\n`).join('');
  print(`\nNext:\n${lines}\nThen open http://127.0.0.1:3000/docs`);
}

export function newProject(
  folder: string,
  { from, install }: { readonly from?: string; readonly install: boolean },
): void {
  const root = resolve(folder);
  const name = packageNameOf(root);
  if (existsSync(root) && !isEmptyFolder(root)) {
    throw new CommandError(`${displayPath(root)} exists and is not empty.\nChoose another name.`);
  }

  const time = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
  const files = new Map([
    [join(root, 'package.json'), manifestOf(name, dependOn(findOrigin(from), root))],
    ...templateFiles(root, { name, title: capitalCase(name), time }),
    ...resourceFiles(
      { root, sourceRoot: join(root, 'src') },
      'note',
      ['title:string', 'body:string:optional'],
      true,
    ),
  ]);
  writeFiles(new Map([...files].sort(([a], [b]) => a.localeCompare(b, 'en'))), {});
  if (install) {
    note('\nInstalling. This takes a minute or two longer if SQLite has to be compiled.');
    if (!npm(['install', '--include=dev'], root)) {
      throw new CommandError(
        `The project is written, but installing failed.\nRun npm install in ${displayPath(root)}.`,
      );
    }
  }
  printNextSteps(root, install);
}
