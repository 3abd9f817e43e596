// Joins the compiled modules into a few files. Node takes about a millisecond for each module, and an app needs hundreds.
import { readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { rollup } from 'rollup';
import { INSTRUMENTED_MODULES } from './coverage/folders.js';
import { isMeasuringCoverage, root } from './prepare.js';

const ENTRIES = [
  'index',
  'testing/index',
  'ml',
  'etl',
  'etl-testing',
  'cli/main',
  'ml/onnx/inference-thread',
];

const modules = isMeasuringCoverage ? INSTRUMENTED_MODULES : join(root, 'build/modules');

const sourceMaps = {
  name: 'source-maps',
  load: (id) => ({ code: readFileSync(id, 'utf8'), map: readFileSync(`${id}.map`, 'utf8') }),
};

const saveCounters = {
  name: 'save-counters',
  banner: `import '${new URL('coverage/process-setup.js', import.meta.url)}';`,
};

const bundle = await rollup({
  input: Object.fromEntries(ENTRIES.map((name) => [name, join(modules, `${name}.js`)])),
  external: (id) => !id.startsWith('.') && !isAbsolute(id),
  preserveEntrySignatures: 'strict',
  // A folder's index then brings only what is used of it, and a command that needs no app loads none.
  treeshake: { moduleSideEffects: (_, isExternal) => isExternal },
  // The compiler's helpers for decorators look for themselves on `this`.
  onwarn: (warning, warn) => warning.code === 'THIS_IS_UNDEFINED' || warn(warning),
  plugins: [isMeasuringCoverage ? saveCounters : sourceMaps],
});
await bundle.write({
  dir: join(root, 'dist'),
  sourcemap: true,
  chunkFileNames: 'chunks/[name].js',
  hoistTransitiveImports: false,
  minifyInternalExports: false,
});
await bundle.close();
