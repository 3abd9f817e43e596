import { join } from 'node:path';
import { root } from '../prepare.js';

/** The compiled source, with counters in it. */
export const INSTRUMENTED_MODULES = join(root, 'build/coverage/modules');
/** Where each statement, function and branch of the source is. */
export const SOURCE_POSITIONS = join(root, 'build/coverage/positions.json');
export const COUNTERS = join(root, 'build/coverage/counters');
export const REPORT = join(root, 'coverage');
