import { join } from 'node:path';
import { buildPackage, compile, install, root, run } from './prepare.js';

buildPackage();
install(join(root, 'bench'));
compile('bench/tsconfig.json', 'bench/dist', ['src', 'bench/src']);
run(process.execPath, ['bench/dist/run.js', ...process.argv.slice(2)]);
