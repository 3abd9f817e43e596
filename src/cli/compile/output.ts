import { existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import type { Project } from '../../app/index.js';
import { CommandError } from '../command-error.js';
import { displayPath } from '../terminal.js';

/** Lists a folder and all that is under it, without packages, hidden entries and `skipped`. */
export function listTree(folder: string, skipped?: string): string[] {
  if (!existsSync(folder) || folder === skipped) return [];
  const below = readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => name !== 'node_modules' && !name.startsWith('.'))
    .flatMap((entry) =>
      entry.isDirectory() ? listTree(join(folder, entry.name), skipped) : join(folder, entry.name),
    );
  return [folder, ...below];
}

export const hasOutput = ({ outDir }: Project): boolean =>
  listTree(outDir).some((file) => /\.[cm]?js$/.test(file));

function sourceOf(map: string): string | undefined {
  try {
    const { sources, sourceRoot } = JSON.parse(readFileSync(map, 'utf8')) as {
      sources: string[];
      sourceRoot?: string;
    };
    return sources.length === 1 && !sourceRoot ? resolve(dirname(map), ...sources) : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Discovery would go on importing the output of a deleted source. Only a file whose source map names
 * such a source is removed, so nothing else that lives in the folder is at risk.
 */
function removeOrphanedOutput(project: Project): void {
  for (const map of listTree(project.outDir).filter((file) => /\.[cm]?js\.map$/.test(file))) {
    const source = sourceOf(map);
    if (!source?.startsWith(project.sourceRoot + sep) || existsSync(source)) continue;
    for (const suffix of ['.$1js', '.d.$1ts', '.d.$1ts.map', '.$1js.map']) {
      rmSync(map.replace(/\.([cm]?)js\.map$/, suffix), { force: true });
    }
  }
}

/** Tidies the output folder after a compilation, and checks that the compiler wrote into it. */
export function finishOutput(project: Project): void {
  removeOrphanedOutput(project);
  if (!hasOutput(project)) {
    throw new CommandError(
      `The compiler wrote nothing into ${displayPath(project.outDir)}.\nGive "outDir" the same folder in ${displayPath(project.tsconfig)} and in nest-cli-like.json.`,
    );
  }
}
