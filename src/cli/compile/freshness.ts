import { createHash } from 'node:crypto';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import type { Project } from '../../app/index.js';
import { listTree } from './output.js';

/**
 * This file holds the fingerprints of the output and of the sources that it was made from. Any
 * other content means "unknown".
 */
const STAMP_FILE = '.tenon-build';

const modifiedAt = (path: string): number =>
  statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

function fingerprint(paths: readonly string[]): string {
  const lines = paths.map((path) => `${path} ${modifiedAt(path)}`).sort();
  return createHash('sha256').update(lines.join('\n')).digest('hex');
}

const sourcesOf = ({ sourceRoot, outDir }: Project): string[] =>
  listTree(sourceRoot, outDir).filter((path) => /\.(?:[cm]?tsx?|json)$/.test(path));

const outputFingerprint = ({ outDir }: Project): string =>
  fingerprint(listTree(outDir).filter((path) => /\.[cm]?js$/.test(path)));

/**
 * Take this fingerprint before compiling, since a file can be saved after the compiler has read it.
 */
export const sourceFingerprint = (project: Project): string =>
  fingerprint([project.tsconfig, ...sourcesOf(project)]);

export function recordBuild(project: Project, sources: string): void {
  writeFileSync(join(project.outDir, STAMP_FILE), `${outputFingerprint(project)} ${sources}`);
}

export function isStale(project: Project): boolean {
  const { sourceRoot, outDir } = project;
  const stamp = join(outDir, STAMP_FILE);
  const [output, sources] = existsSync(stamp) ? readFileSync(stamp, 'utf8').split(' ') : [];
  if (output === outputFingerprint(project)) return sources !== sourceFingerprint(project);
  // Something else has written the output, so each source is compared with its compiled file.
  const outputOf = (source: string): string =>
    join(outDir, relative(sourceRoot, source).replace(/tsx?$/, 'js'));
  return sourcesOf(project)
    .filter((path) => !/\.(?:json|(?:d|test|spec)\.\w+)$/.test(path))
    .some((path) => modifiedAt(path) > modifiedAt(outputOf(path)));
}
