import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { startServers } from './database-servers.js';
import { buildSamples, root } from './prepare.js';

// Some tests start the built package and the samples as real processes.
buildSamples();
const { variables, remove } = await startServers();
const flags = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning'];
const args = process.argv.slice(2);
// Jest would run every project, and all but the main one need registries or servers of their own.
if (!args.includes('--selectProjects')) args.push('--selectProjects', 'main');
const jest = spawn(process.execPath, [...flags, 'node_modules/jest/bin/jest.js', ...args], {
  cwd: root,
  stdio: 'inherit',
  // Far from UTC, so that anything that depends on the time zone shows.
  env: { ...process.env, ...variables, TZ: 'America/Los_Angeles' },
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => jest.kill(signal));
const [status] = await once(jest, 'exit');
await remove();
process.exit(status ?? 1);
