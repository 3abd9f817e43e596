import { once } from 'node:events';
import { existsSync } from 'node:fs';
import type { Project } from '../../app/index.js';
import { CommandError } from '../command-error.js';
import { findPackage } from '../packages.js';
import { startCompiler } from './compiler.js';
import { recordBuild, sourceFingerprint } from './freshness.js';
import { finishOutput } from './output.js';

export const canBuild = ({ tsconfig, root }: Project): boolean =>
  existsSync(tsconfig) && findPackage('typescript', root) !== undefined;

/** Compiles the project once. A compile error leaves the earlier output as it was. */
export async function build(project: Project): Promise<void> {
  const sources = sourceFingerprint(project);
  const compiler = startCompiler(project);
  compiler.stdout.pipe(process.stderr, { end: false });
  const [status] = (await once(compiler, 'close')) as [number | null];
  if (status !== 0) throw new CommandError('The project does not compile.');
  finishOutput(project);
  recordBuild(project, sources);
}
