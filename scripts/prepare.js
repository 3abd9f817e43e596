// Runs before any dependency is installed, so it imports only Node's own modules.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

/** Runs a command, and ends this process with its status if it fails. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: 'inherit', ...options });
  if (error) console.error(`${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function lockedPackages(file) {
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).packages : {};
}

/** Installs a folder's dependencies unless they are already as its lock file has them. */
export function install(folder = root) {
  const installed = lockedPackages(join(folder, 'node_modules/.package-lock.json'));
  const isCurrent = Object.entries(lockedPackages(join(folder, 'package-lock.json'))).every(
    ([path, { version, optional }]) =>
      path === '' || optional || installed[path]?.version === version,
  );
  if (isCurrent) return;
  console.log('Installing dependencies. Compiling SQLite can take a minute or two.');
  run('npm', ['ci', '--include=dev'], { cwd: folder, shell: process.platform === 'win32' });
}

export const isMeasuringCoverage = Boolean(process.env.TENON_COVERAGE);

function fingerprint(inputs) {
  // An ordinary build must never reuse one that has counters in it.
  const hash = createHash('sha256').update(String(isMeasuringCoverage));
  for (const input of inputs.map((path) => join(root, path))) {
    const files = statSync(input).isDirectory()
      ? readdirSync(input, { recursive: true }).filter(
          (name) => /\.(ts|json)$/.test(name) && !name.includes('node_modules'),
        )
      : [''];
    for (const file of files.sort()) hash.update(file).update(readFileSync(join(input, file)));
  }
  return hash.digest('hex');
}

/** Compiles a TypeScript project afresh, unless nothing that it is made from has changed. */
export function compile(project, outDir, inputs, finish = () => undefined) {
  const stamp = join(root, 'build', `${outDir.replaceAll('/', '-')}.stamp`);
  const current = fingerprint([project, 'tsconfig.json', 'package-lock.json', ...inputs]);
  if (
    existsSync(join(root, outDir)) &&
    existsSync(stamp) &&
    readFileSync(stamp, 'utf8') === current
  ) {
    return;
  }
  for (const path of [stamp, join(root, outDir)]) rmSync(path, { recursive: true, force: true });
  run(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project]);
  finish();
  mkdirSync(join(root, 'build'), { recursive: true });
  writeFileSync(stamp, current);
}

export function compilePackage() {
  compile('tsconfig.build.json', 'dist', ['src', 'scripts/bundle.js'], () => {
    if (isMeasuringCoverage) run(process.execPath, ['scripts/coverage/instrument.js']);
    run(process.execPath, ['scripts/bundle.js']);
  });
  chmodSync(join(root, 'dist/cli/main.js'), 0o755);
}

export function buildPackage() {
  install();
  compilePackage();
}

export function buildSamples() {
  buildPackage();
  compile('samples/tsconfig.json', 'build/samples', ['src', 'samples']);
}
