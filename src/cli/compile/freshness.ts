import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Project } from '../../app/index.js';
import { entriesOf } from './output.js';

/** It holds the states of the sources and of the output that was made from them. Any other content means "unknown". */
const STAMP = '.tenon-build';

const timeOf = (path: string): number => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

const stateOf = (paths: readonly string[]): string =>
  createHash('sha256')
    .update(
      paths
        .map((path) => `${path} ${timeOf(path)}`)
        .sort()
        .join('\n'),
    )
    .digest('hex');

const sourcesOf = ({ sourceRoot, outDir }: Project): string[] =>
  entriesOf(sourceRoot, outDir).filter((path) => /\.(?:[cm]?tsx?|json)$/.test(path));

const outputState = ({ outDir }: Project): string =>
  stateOf(entriesOf(outDir).filter((path) => /\.[cm]?js$/.test(path)));

/** Take it before compiling, since a file can be saved after the compiler has read it. */
export const sourceState = (project: Project): string =>
  stateOf([project.tsconfig, ...sourcesOf(project)]);

export function recordBuild(project: Project, sources: string): void {
  writeFileSync(join(project.outDir, STAMP), `${outputState(project)} ${sources}`);
}

export function isStale(project: Project): boolean {
  const { sourceRoot, outDir } = project;
  const stamp = join(outDir, STAMP);
  const [output, sources] = existsSync(stamp) ? readFileSync(stamp, 'utf8').split(' ') : [];
  if (output === outputState(project)) return sources !== sourceState(project);
  // Something else has written the output.
  return sourcesOf(project)
    .filter((path) => !/\.(?:json|(?:d|test|spec)\.\w+)$/.test(path))
    .some(
      (path) =>
        timeOf(path) > timeOf(join(outDir, relative(sourceRoot, path).replace(/tsx?$/, 'js'))),
    );
}
