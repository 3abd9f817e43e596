import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CommandError, usageError } from '../command-error.js';
import { npm } from '../npm.js';
import { PACKAGE_ROOT, readManifest } from '../packages.js';

/** Where a new project gets Tenon: a URL for npm, or a tarball or package folder on this machine. */
export type Origin = { readonly url: string } | { readonly path: string };

const REMOTE_SPEC = /^(?:(?:git(?:\+\w+)?|https?|ssh):\/\/|(?:github|gitlab|bitbucket):|git@)\S+$/;

function originOf(spec: string, base: string): Origin | undefined {
  if (REMOTE_SPEC.test(spec)) return { url: spec };
  const path = resolve(
    base,
    spec.startsWith('file://') ? fileURLToPath(spec) : spec.replace(/^file:/, ''),
  );
  const isPackage =
    /\.(?:tgz|tar\.gz|tar)$/.test(path) || existsSync(join(path, 'dist/cli/main.js'));
  return isPackage && existsSync(path) ? { path } : undefined;
}

/** Reads where npm installed this copy from. For a git URL, the lock file has the commit too. */
function installedFrom(): Origin | undefined {
  const modules = dirname(realpathSync(PACKAGE_ROOT));
  const hostProject = dirname(modules);
  if (basename(modules) !== 'node_modules' || !existsSync(join(hostProject, 'package.json'))) {
    return undefined;
  }
  const { dependencies, devDependencies } = readManifest(hostProject);
  const spec = dependencies?.tenonjs ?? devDependencies?.tenonjs;
  const lock = join(modules, '.package-lock.json');
  const { packages = {} } = (existsSync(lock) ? JSON.parse(readFileSync(lock, 'utf8')) : {}) as {
    packages?: Record<string, { resolved?: string } | undefined>;
  };
  const resolved = packages['node_modules/tenonjs']?.resolved;
  return originOf((resolved?.startsWith('git') ? resolved : spec) ?? '', hostProject);
}

/** A name or version is refused: Tenon is not on the registry, so it would install a stranger's package. */
export function findOrigin(from: string | undefined): Origin {
  if (from === undefined) return installedFrom() ?? { path: PACKAGE_ROOT };
  return (
    originOf(from, process.cwd()) ??
    usageError(
      `--from ${from} is not a tarball, a built copy of Tenon or a git URL.\nGive one such as ./tenonjs-0.1.0.tgz or git+https://example.com/tenon.git.`,
    )
  );
}

/**
 * Packs a copy of the folder that has no scripts, since an installed package lacks the sources that
 * its scripts would build.
 */
function pack(folder: string, destination: string): string {
  const copy = mkdtempSync(join(tmpdir(), 'tenon-pack-'));
  try {
    const { files = [], ...manifest } = readManifest(folder);
    for (const name of [...files, 'README.md', 'LICENSE']) {
      if (existsSync(join(folder, name))) {
        cpSync(join(folder, name), join(copy, name), { recursive: true });
      }
    }
    writeFileSync(
      join(copy, 'package.json'),
      JSON.stringify({ ...manifest, files, scripts: undefined }, null, 2),
    );
    const tarball =
      npm(['pack', '--silent'], copy) && readdirSync(copy).find((name) => name.endsWith('.tgz'));
    if (!tarball) {
      throw new CommandError(`npm could not pack ${folder}.\nName a tarball with --from.`);
    }
    cpSync(join(copy, tarball), join(destination, tarball));
    return tarball;
  } finally {
    rmSync(copy, { recursive: true, force: true });
  }
}

/** Gives the dependency's spec. A local package is copied into the project, where other machines and Docker find it too. */
export function dependOn(origin: Origin, root: string): string {
  if ('url' in origin) return origin.url;
  const vendor = join(root, 'vendor');
  mkdirSync(vendor, { recursive: true });
  if (statSync(origin.path).isDirectory()) return `file:vendor/${pack(origin.path, vendor)}`;
  const name = basename(origin.path).replace(/[^\w.-]/g, '_');
  cpSync(origin.path, join(vendor, name), { dereference: true });
  return `file:vendor/${name}`;
}
