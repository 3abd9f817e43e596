// Puts counters into the TypeScript before it is compiled. Jest and the bundled package then count
// the very same branches, which V8's own coverage of two different builds would not.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInstrumenter } from 'istanbul-lib-instrument';
import ts from 'typescript';
import { root } from '../prepare.js';
import { COUNTERS, INSTRUMENTED_MODULES, SOURCE_POSITIONS } from './folders.js';

const instrumenter = createInstrumenter({
  esModules: true,
  parserPlugins: ['typescript', 'decorators-legacy'],
  coverageGlobalScope: 'globalThis',
  coverageGlobalScopeFunc: false,
});
const compilerOptions = {
  target: ts.ScriptTarget.ES2023,
  module: ts.ModuleKind.ESNext,
  verbatimModuleSyntax: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

const names = readdirSync(join(root, 'src'), { recursive: true }).filter(
  (name) => name.endsWith('.ts') && !name.endsWith('.d.ts'),
);
const positions = {};
rmSync(INSTRUMENTED_MODULES, { recursive: true, force: true });
for (const name of names) {
  const file = join(root, 'src', name);
  const instrumented = instrumenter.instrumentSync(readFileSync(file, 'utf8'), file);
  positions[file] = instrumenter.lastFileCoverage();
  const module = join(INSTRUMENTED_MODULES, name.replace(/\.ts$/, '.js'));
  mkdirSync(dirname(module), { recursive: true });
  writeFileSync(module, ts.transpileModule(instrumented, { compilerOptions }).outputText);
}
writeFileSync(SOURCE_POSITIONS, JSON.stringify(positions));
mkdirSync(COUNTERS, { recursive: true });
