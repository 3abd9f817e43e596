// npm's "prepare" step, which is how an install from a git URL gets its dist/.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { compilePackage, root } from './prepare.js';

if (existsSync(join(root, 'node_modules/typescript'))) compilePackage();
