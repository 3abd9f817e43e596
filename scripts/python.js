// The Python environment of the interop tests and of the benchmark's peers.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, run } from './prepare.js';

const folder = join(root, 'build/python');

export const pythonTool = (name) => join(folder, 'bin', name);

/** Installs what pip's arguments name, unless the environment has had them already. */
export function installPython(...wanted) {
  const stamp = join(folder, 'installed.txt');
  const key = JSON.stringify([
    wanted,
    ...['python/pyproject.toml', 'test/interop/requirements.txt'].map((file) =>
      readFileSync(join(root, file), 'utf8'),
    ),
  ]);
  if (!existsSync(pythonTool('pip'))) run('python3', ['-m', 'venv', folder]);
  if (existsSync(stamp) && readFileSync(stamp, 'utf8').includes(key)) return;
  run(pythonTool('pip'), [
    'install',
    '--quiet',
    '--disable-pip-version-check',
    '--no-compile',
    ...wanted,
  ]);
  writeFileSync(stamp, `${key}\n`, { flag: 'a' });
}

export const installPeers = () =>
  installPython(
    '--editable',
    './python[sklearn,dev]',
    '--requirement',
    'test/interop/requirements.txt',
  );
