import { buildSamples, root } from './prepare.js';

buildSamples();
process.setSourceMapsEnabled(true);
const { bootstrap } = await import('tenonjs');
await bootstrap({ project: process.argv[2], cwd: root });
