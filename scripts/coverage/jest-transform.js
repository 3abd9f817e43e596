// Gives Jest the same instrumented modules that the package is bundled from. Other files go through SWC.
import { readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { createTransformer } from '@swc/jest';
import { root } from '../prepare.js';
import { swcOptions } from '../swc-options.js';
import { INSTRUMENTED_MODULES } from './folders.js';

const SOURCE = join(root, 'src');
const swc = createTransformer(swcOptions);

export default {
  process(text, file, options) {
    if (!file.startsWith(SOURCE + sep)) return swc.process(text, file, options);
    const module = join(INSTRUMENTED_MODULES, relative(SOURCE, file).replace(/\.ts$/, '.js'));
    return { code: readFileSync(module, 'utf8') };
  },
};
