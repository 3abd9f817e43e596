// Throwaway database servers and proxies on loopback, from the programs in Debian's packages.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';

function findProgram(name) {
  const versions = existsSync('/usr/lib/postgresql')
    ? readdirSync('/usr/lib/postgresql').sort((a, b) => b - a)
    : [];
  const folders = [
    ...(process.env.PATH ?? '').split(delimiter),
    '/usr/sbin',
    ...versions.map((version) => `/usr/lib/postgresql/${version}/bin`),
  ];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** None of them will run as root. */
function unprivileged() {
  if (process.getuid?.() !== 0) return {};
  const id = (flag) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

// Writes are not flushed to disk. They still outlive the server's process, which is all that a test can end.
const KINDS = {
  postgres: {
    programs: ['initdb', 'postgres'],
    install: (folder) => [
      '-D',
      join(folder, 'data'),
      '-U',
      'tenon',
      '-A',
      'trust',
      '-E',
      'UTF8',
      '--locale=C',
      '--no-sync',
    ],
    serve: (folder, port) => [
      '-D',
      join(folder, 'data'),
      '-h',
      '127.0.0.1',
      '-p',
      port,
      '-k',
      folder,
      '-F',
      '-N',
      '200',
    ],
    ready: /ready to accept connections/,
    stopSignal: 'SIGINT',
    url: (port) => `postgres://tenon@127.0.0.1:${port}/postgres`,
  },
  mariadb: {
    programs: ['mariadb-install-db', 'mariadbd'],
    install: (folder) => [
      '--no-defaults',
      `--datadir=${join(folder, 'data')}`,
      '--auth-root-authentication-method=normal',
      '--innodb-log-file-size=16M',
    ],
    serve: (folder, port) => [
      ...[
        '--no-defaults',
        `--datadir=${join(folder, 'data')}`,
        `--socket=${join(folder, 'socket')}`,
        '--bind-address=127.0.0.1',
        `--port=${port}`,
      ],
      ...[
        '--innodb-log-file-size=16M',
        '--innodb-flush-log-at-trx-commit=2',
        '--debug-no-sync',
        '--max-connections=200',
      ],
    ],
    ready: /ready for connections/,
    stopSignal: 'SIGTERM',
    url: (port) => `mysql://root@127.0.0.1:${port}/test`,
  },
  redis: {
    programs: ['redis-server'],
    serve: (folder, port) => ['--bind', '127.0.0.1', '--port', port, '--dir', folder],
    ready: /Ready to accept connections/,
    stopSignal: 'SIGTERM',
    url: (port) => `redis://127.0.0.1:${port}`,
  },
  // These two need the file that `prepare` writes.
  pgbouncer: {
    programs: ['pgbouncer'],
    serve: (folder) => [join(folder, 'pgbouncer.ini')],
    ready: /process up/,
    stopSignal: 'SIGQUIT',
    url: (port) => `postgres://tenon@127.0.0.1:${port}/postgres`,
  },
  nginx: {
    programs: ['nginx'],
    serve: (folder) => ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'],
    ready: /start worker process \d/,
    stopSignal: 'SIGTERM',
    url: (port) => `http://127.0.0.1:${port}`,
  },
};

export const isInstalled = (kind) => KINDS[kind].programs.every(findProgram);

/**
 * `stop` and `start` keep the data and the port. `remove` ends it for good. `prepare` gets the port and
 * a function that writes a file for the server and returns its path. It returns further arguments.
 */
export async function startServer(kind, prepare = () => []) {
  const { programs, install, serve, ready, stopSignal, url } = KINDS[kind];
  const [installer, server = installer] = programs.map(findProgram);
  const folder = mkdtempSync(join(tmpdir(), `tenon-${kind}-`));
  const options = { ...unprivileged(), cwd: folder, env: { ...process.env, LC_ALL: 'C' } };
  if (options.uid !== undefined) chownSync(folder, options.uid, options.gid);
  const installed =
    install && spawnSync(installer, install(folder), { ...options, encoding: 'utf8' });
  if (installed && installed.status !== 0) {
    throw new Error(`${installer} failed:\n${installed.stdout}${installed.stderr}`);
  }
  const port = await freePort();
  const writeFile = (name, content) => {
    const file = join(folder, name);
    writeFileSync(file, content, { mode: 0o600 });
    if (options.uid !== undefined) chownSync(file, options.uid, options.gid);
    return file;
  };
  const args = [...serve(folder, String(port)), ...prepare(port, writeFile)];
  let child;
  const start = () =>
    new Promise((resolve, reject) => {
      let log = '';
      // In a group of its own, so that a Ctrl-C reaches only the script that cleans up after it.
      child = spawn(server, args, {
        ...options,
        stdio: ['ignore', 'pipe', 'pipe'],
        detached: true,
      });
      for (const output of [child.stdout, child.stderr]) {
        output.on('data', (chunk) => ready.test((log = log.slice(-4000) + chunk)) && resolve());
      }
      child.once('exit', () => reject(new Error(`${server} ended:\n${log}`)));
    });
  const stop = async (signal = stopSignal) => {
    if (child.exitCode === null && child.signalCode === null && child.kill(signal)) {
      await once(child, 'exit');
    }
  };
  await start();
  return {
    url: url(port),
    start,
    stop,
    remove: () => stop().then(() => rmSync(folder, { recursive: true, force: true })),
  };
}

/** Starts each SQL server that is installed and has no URL in the environment yet. `variables` name their URLs. */
export async function startServers() {
  const variableOf = (kind) => `TENON_TEST_${kind.toUpperCase()}_URL`;
  const kinds = ['postgres', 'mariadb'].filter(
    (kind) => !process.env[variableOf(kind)] && isInstalled(kind),
  );
  const servers = await Promise.all(kinds.map((kind) => startServer(kind)));
  return {
    variables: Object.fromEntries(
      kinds.map((kind, index) => [variableOf(kind), servers[index].url]),
    ),
    remove: () => Promise.all(servers.map((server) => server.remove())),
  };
}
