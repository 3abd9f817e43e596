import { DataSource } from 'typeorm';
import { isInstalled } from '../../scripts/database-servers.js';
import { start } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { describeWith, findProgram } from '../support/needs.js';
import { certificateFor, serverForTest } from '../support/servers.js';

/** Whether the connection is encrypted, or that the boot has refused it. */
async function outcomeOf(url: string, ssl?: object) {
  const app = await start({ database: { url, options: ssl && { ssl } } }).catch((error) => {
    expect(error.problems).toMatchObject([{ code: 'TENON_DATABASE_UNREACHABLE' }]);
  });
  if (!app) return 'refused';
  const [row] = await app
    .get(DataSource)
    .query(
      url.startsWith('postgres')
        ? 'SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()'
        : "SHOW STATUS LIKE 'Ssl_cipher'",
    );
  await app.close();
  return (row.ssl ?? row.Value) ? 'encrypted' : 'plain';
}

const hasAll = findProgram('openssl') && isInstalled('postgres') && isInstalled('mariadb');

describeWith(hasAll, 'openssl or a database server is not installed')('TLS', () => {
  test("PostgreSQL applies both the URL's sslmode and the CA in the options", async () => {
    const { key, cert, certFile } = certificateFor('IP:127.0.0.1');
    const { url } = await serverForTest('postgres', (_, write) => [
      ...['-c', 'ssl=on', '-c', `ssl_key_file=${write('key.pem', key)}`],
      ...['-c', `ssl_cert_file=${write('cert.pem', cert)}`],
    ]);
    const verified = `${url}?application_name=shop&sslmode=verify-full`;
    const stranger = certificateFor('IP:127.0.0.1').cert;
    expect(await outcomeOf(url)).toBe('plain');
    expect(await outcomeOf(verified, { ca: cert })).toBe('encrypted');
    expect(await outcomeOf(`${verified}&sslrootcert=${certFile}`, { minVersion: 'TLSv1.2' })).toBe(
      'encrypted',
    );
    expect(await outcomeOf(verified)).toBe('refused');
    expect(await outcomeOf(verified, { ca: stranger, rejectUnauthorized: false })).toBe('refused');
    expect(await outcomeOf(verified.replace('127.0.0.1', 'localhost'), { ca: cert })).toBe(
      'refused',
    );
  });

  test.each([
    ['IP:127.0.0.1', 'encrypted'],
    ['DNS:localhost', 'refused'],
  ])(
    'MariaDB with a certificate for %s follows each mode of its URL',
    async (names, byIdentity) => {
      const { key, cert: ca, certFile } = certificateFor(names);
      const { url } = await serverForTest('mariadb', (_, write) => [
        `--ssl-key=${write('key.pem', key)}`,
        `--ssl-cert=${write('cert.pem', ca)}`,
      ]);
      const cases: [string, object | undefined, string][] = [
        ['ssl-mode=DISABLED', undefined, 'plain'],
        ['sslmode=require', undefined, 'encrypted'],
        ['ssl-mode=REQUIRED', undefined, 'encrypted'],
        ['ssl={"rejectUnauthorized":false}', undefined, 'encrypted'],
        ['ssl-mode=VERIFY_CA', undefined, 'refused'],
        ['ssl-mode=VERIFY_CA', { ca }, 'encrypted'],
        ['ssl-mode=VERIFY_IDENTITY', undefined, 'refused'],
        ['ssl-mode=VERIFY_IDENTITY', { ca }, byIdentity],
        [`sslMode=verify-full&ssl-ca=${certFile}`, undefined, byIdentity],
        ['sslaccept=strict', { ca }, byIdentity],
        ['ssl-mode=SOMETIMES', undefined, 'refused'],
      ];
      for (const [query, ssl, wanted] of cases) {
        const outcome = await outcomeOf(`${url}?${query}`, ssl);
        expect({ query, outcome }).toEqual({ query, outcome: wanted });
      }
    },
  );
});

onEachDatabase(
  ({ freshUrl }) => {
    test('a URL that asks for TLS never falls back to plain text', async () => {
      expect(await outcomeOf(`${await freshUrl()}?sslmode=verify-full`)).toBe('refused');
    });
  },
  ['postgres', 'mariadb'],
);
