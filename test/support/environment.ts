import { runInThisContext } from 'node:vm';
import { afterTest, temporaryFolder } from './apps.js';

/** Sets environment variables until the test ends. */
export function withVariables(variables: Record<string, string>) {
  for (const [name, value] of Object.entries(variables)) {
    const before = process.env[name];
    process.env[name] = value;
    afterTest(() =>
      before === undefined
        ? Reflect.deleteProperty(process.env, name)
        : (process.env[name] = before),
    );
  }
}

/** Jest gives each suite a copy of `process.env`, so setting TMPDIR there would not reach `os.tmpdir`. */
export function useOwnTemporaryFolder() {
  const folder = temporaryFolder();
  const real: NodeJS.ProcessEnv = runInThisContext('process.env');
  const before = real.TMPDIR;
  real.TMPDIR = folder;
  afterTest(() => (before === undefined ? delete real.TMPDIR : (real.TMPDIR = before)));
  return folder;
}
