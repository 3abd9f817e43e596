// Checks Tenon against other projects' programs and files. With --all, also against those too large for CI.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { CREDENTIALS, installLargePeers } from './lake-servers.js';
import { buildSamples, root, run } from './prepare.js';
import { installPeers, installPython, pythonTool } from './python.js';

const isAll = process.argv.includes('--all');
const rest = process.argv.slice(2).filter((argument) => argument !== '--all');
if (spawnSync('python3', ['--version']).error && !process.env.TENON_FORBID_SKIP) {
  console.error('Skipped the interop tests: there is no python3.');
  process.exit(0);
}
buildSamples();
installPeers();
const large = installLargePeers();
if (isAll) {
  installPython('--editable', './python[torch,keras]');
} else {
  console.error(
    'Skipped PyTorch and Keras, which take gigabytes. For them: npm run test:interop -- --all',
  );
}

if (rest.length === 0) {
  const options = { cwd: join(root, 'python') };
  const sources = [
    '--config',
    'pyproject.toml',
    '.',
    '../samples',
    '../test/interop',
    '../bench/python',
  ];
  run(pythonTool('ruff'), ['check', ...sources], options);
  run(pythonTool('ruff'), ['format', '--check', ...sources], options);
  run(pythonTool('mypy'), [], options);
  run(
    pythonTool('pytest'),
    ['--quiet', ...(isAll ? [] : ['--ignore', 'tests/test_networks.py'])],
    options,
  );
}
run(process.execPath, ['scripts/test.js', ...rest, '--selectProjects', 'interop'], {
  env: {
    ...process.env,
    NODE_PATH: large,
    ...CREDENTIALS,
    TENON_TEST_PYTHON: pythonTool('python'),
    ...(isAll && { TENON_FULL_RUN: '1' }),
  },
});
