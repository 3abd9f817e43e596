// Throwaway emulators of the object stores, Spark, and an Iceberg REST catalog, all on loopback.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, openSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from './database-servers.js';
import { root, run } from './prepare.js';
import { pythonTool } from './python.js';

const PEERS = join(root, 'build/peers');
export const SPARK = join(root, 'build/spark');
const AZURE_KEY = Buffer.from('a key for tests only').toString('base64');

/** Dummy credentials, and no search for others. */
export const CREDENTIALS = {
  AWS_ACCESS_KEY_ID: 'dummy',
  AWS_SECRET_ACCESS_KEY: 'dummy-secret',
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AZURE_STORAGE_ACCOUNT_KEY: AZURE_KEY,
  METADATA_SERVER_DETECTION: 'none',
};

/** They take most of a gigabyte, so they are no dependencies of the checkout. Gives the folder for NODE_PATH. */
export function installLargePeers() {
  if (!['chdb', 'azurite'].every((name) => existsSync(join(PEERS, 'node_modules', name)))) {
    run('npm', [
      'install',
      '--prefix',
      PEERS,
      '--no-save',
      '--ignore-scripts',
      '--silent',
      'chdb@3',
      'azurite@3.35',
    ]);
  }
  return join(PEERS, 'node_modules');
}

const isListening = (port) =>
  new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1');
    socket
      .on('error', () => resolve(false))
      .on('connect', () => resolve(Boolean(socket.destroy())));
  });

const settings = (values) =>
  Object.entries(values).flatMap(([key, value]) => ['--conf', `spark.${key}=${value}`]);

const KINDS = {
  s3: ({ port }) => [pythonTool('moto_server'), ['-H', '127.0.0.1', '-p', port]],
  gcs: ({ port }) => [
    pythonTool('gcp-storage-emulator'),
    ['start', '--host', '127.0.0.1', '--port', port, '--in-memory'],
  ],
  azure: ({ port }) => [
    process.execPath,
    [
      join(PEERS, 'node_modules/.bin/azurite-blob'),
      '--blobHost',
      '127.0.0.1',
      '--blobPort',
      port,
      '--inMemoryPersistence',
      '--skipApiVersionCheck',
      '--disableTelemetry',
    ],
    { AZURITE_ACCOUNTS: `tenon:${AZURE_KEY}` },
  ],
  catalog: ({ port, folder }) => [
    'java',
    ['-cp', `${SPARK}/jars/catalog/*`, join(root, 'test/spark/Catalog.java'), port, folder],
  ],
  spark: ({ port, s3 }) => [
    join(SPARK, 'bin/spark-submit'),
    [
      ...[
        '--class',
        'org.apache.spark.sql.connect.service.SparkConnectServer',
        '--master',
        'local[2]',
        '--driver-memory',
        '3g',
      ],
      ...settings({
        'connect.grpc.binding.address': '127.0.0.1',
        'connect.grpc.binding.port': port,
        'connect.session.manager.defaultSessionTimeout': '40s',
        'connect.session.manager.maintenanceInterval': '2s',
        'ui.enabled': false,
        'sql.shuffle.partitions': 2,
        'databricks.delta.snapshotPartitions': 1,
        'sql.extensions':
          'io.delta.sql.DeltaSparkSessionExtension,org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions',
        'sql.catalog.spark_catalog': 'org.apache.spark.sql.delta.catalog.DeltaCatalog',
        'hadoop.fs.s3a.endpoint': s3,
        'hadoop.fs.s3a.endpoint.region': 'us-east-1',
        'hadoop.fs.s3a.path.style.access': true,
        'hadoop.fs.s3a.aws.credentials.provider':
          'software.amazon.awssdk.auth.credentials.EnvironmentVariableCredentialsProvider',
      }),
      'spark-internal',
    ],
    {
      SPARK_LOCAL_IP: '127.0.0.1',
      SPARK_DIST_CLASSPATH: `${SPARK}/jars/spark/*`,
      PATH: `${SPARK}/bin:${process.env.PATH}`,
      LC_ALL: 'C.UTF-8',
    },
  ],
};

/** `others` has the URLs of the servers that it needs. */
export async function startLakeServer(kind, others = {}) {
  const port = String(await freePort());
  const folder = mkdtempSync(join(tmpdir(), `tenon-${kind}-`));
  const [command, args, env] = KINDS[kind]({ ...others, port, folder });
  const log = join(folder, 'log');
  const output = openSync(log, 'a');
  const child = spawn(command, args, {
    cwd: folder,
    env: { ...process.env, ...CREDENTIALS, ...env },
    stdio: ['ignore', output, output],
    detached: true,
  });
  let hasEnded = false;
  const ended = once(child, 'exit').finally(() => (hasEnded = true));
  const remove = async () => {
    child.kill('SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true });
  };
  for (const deadline = Date.now() + 120_000; !(await isListening(port)); await sleep(100)) {
    if (hasEnded || Date.now() > deadline) {
      const printed = readFileSync(log, 'utf8');
      await remove();
      throw new Error(`${command} does not listen:\n${printed}`);
    }
  }
  return { url: `${kind === 'spark' ? 'sc' : 'http'}://127.0.0.1:${port}`, remove };
}
