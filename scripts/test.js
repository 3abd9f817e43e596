import { buildSamples, run } from './prepare.js';

// Some tests start the built package and the samples as real processes.
buildSamples();
const flags = ['--experimental-vm-modules', '--disable-warning=ExperimentalWarning'];
run(process.execPath, [...flags, 'node_modules/jest/bin/jest.js', ...process.argv.slice(2)]);
