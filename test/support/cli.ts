import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { temporaryFolder } from './apps.js';
import { launch, project, root } from './processes.js';

export const COMMAND = join(root, 'dist/cli/main.js');

/** The `tenon` command in a folder. `start` leaves it running, and `run` waits for its end. */
export function commandIn(cwd: string) {
  const start = (line: string | string[], env = {}) =>
    launch([COMMAND, ...(typeof line === 'string' ? line.split(' ').filter(Boolean) : line)], {
      cwd,
      env: { NODE_ENV: '', ...env },
    });
  const run = async (line: string | string[], env = {}) => {
    const running = start(line, env);
    let stdout = '';
    let stderr = '';
    running.child.stdout.on('data', (chunk) => (stdout += chunk));
    running.child.stderr.on('data', (chunk) => (stderr += chunk));
    return { code: (await running.ended).code, stdout, stderr };
  };
  const json = async (line: string, env = {}) => {
    const { code, stdout, stderr } = await run(`${line} --json`, env);
    if (code !== 0) throw new Error(`tenon ${line} exited with ${code}:\n${stdout}${stderr}`);
    return JSON.parse(stdout);
  };
  return {
    folder: cwd,
    start,
    run,
    json,
    read: (name: string) => readFileSync(join(cwd, name), 'utf8'),
  };
}

/** A project that is compiled already, and has no compiler. */
export function builtProject(files: Record<string, string>) {
  const made = project(files);
  return { ...commandIn(made.folder), write: made.write };
}

export function linkPackages(folder: string, ...names: string[]) {
  for (const name of names) {
    const link = join(folder, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(name === 'tenonjs' ? root : join(root, 'node_modules', name), link, 'junction');
  }
}

/** What `tenon new` writes, with this checkout's packages linked in place of an install. */
export async function newProject() {
  const parent = temporaryFolder();
  const made = await commandIn(parent).run(
    'new shop --no-install --from git+https://example.com/t.git',
  );
  if (made.code !== 0) throw new Error(made.stderr);
  const folder = join(parent, 'shop');
  linkPackages(folder, 'tenonjs', 'typescript', '@types', 'jest', '@swc', 'openapi-fetch');
  return commandIn(folder);
}
