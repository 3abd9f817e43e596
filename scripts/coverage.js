// Runs the tests with counters in the source, and reports what they reached. Its arguments go to Jest.
import { spawnSync } from 'node:child_process';
import { mkdirSync, rmSync } from 'node:fs';
import { COUNTERS } from './coverage/folders.js';
import { install, root } from './prepare.js';

install();
rmSync(COUNTERS, { recursive: true, force: true });
mkdirSync(COUNTERS, { recursive: true });
const { status } = spawnSync(process.execPath, ['scripts/test.js', ...process.argv.slice(2)], {
  cwd: root,
  stdio: 'inherit',
  env: { ...process.env, TENON_COVERAGE: '1' },
});
const { reportCoverage } = await import('./coverage/report.js');
reportCoverage();
process.exit(status ?? 1);
