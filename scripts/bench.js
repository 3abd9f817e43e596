import { existsSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { buildPackage, compile, install, root, run } from './prepare.js';

buildPackage();
install(join(root, 'bench'));
const link = join(root, 'bench/node_modules/tenonjs');
if (!existsSync(link)) symlinkSync(root, link, 'junction');
compile('bench/tsconfig.json', 'bench/dist', ['src', 'bench/src']);
run(process.execPath, ['bench/dist/run.js', ...process.argv.slice(2)]);
