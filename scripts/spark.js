// Runs the engine's suites on a real local Spark, and checks Tenon's tables against Spark's own libraries for them.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CREDENTIALS, SPARK, startLakeServer } from './lake-servers.js';
import { root, run } from './prepare.js';
import { installPeers } from './python.js';

const missing = ['python3', 'java', 'mvn'].filter((name) => spawnSync(name, ['--version']).error);
if (missing.length > 0) {
  console.error(
    `The Spark suite needs Python, a JDK from 17 and Maven. Missing: ${missing.join(', ')}.`,
  );
  process.exit(1);
}

function installSpark() {
  const pom = join(root, 'test/spark/pom.xml');
  const stamp = join(SPARK, 'installed.xml');
  if (existsSync(stamp) && readFileSync(stamp).equals(readFileSync(pom))) return;
  run('python3', ['-m', 'venv', SPARK]);
  run(join(SPARK, 'bin/pip'), [
    'install',
    '--quiet',
    '--disable-pip-version-check',
    'pyspark==4.1.1',
  ]);
  rmSync(join(SPARK, 'jars'), { recursive: true, force: true });
  for (const profile of ['spark', 'catalog']) {
    run('mvn', [
      '-B',
      '-q',
      '-f',
      pom,
      '-P',
      profile,
      'dependency:copy-dependencies',
      `-DoutputDirectory=${SPARK}/jars/${profile}`,
    ]);
  }
  writeFileSync(stamp, readFileSync(pom));
}

installPeers();
installSpark();
const servers = {};
try {
  for (const kind of ['s3', 'catalog', 'spark']) {
    servers[kind] = await startLakeServer(kind, { s3: servers.s3?.url });
  }
  const urls = Object.entries(servers).map(([kind, { url }]) => [
    `TENON_TEST_${kind.toUpperCase()}_URL`,
    url,
  ]);
  const tests = spawn(
    process.execPath,
    [
      'scripts/test.js',
      ...process.argv.slice(2),
      '--selectProjects',
      'spark',
      '--testTimeout=600000',
    ],
    {
      cwd: root,
      stdio: 'inherit',
      env: { ...process.env, ...CREDENTIALS, ...Object.fromEntries(urls) },
    },
  );
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => tests.kill(signal));
  process.exitCode = (await once(tests, 'exit'))[0] ?? 1;
} finally {
  await Promise.all(Object.values(servers).map((server) => server.remove()));
}
