import { readFileSync } from 'node:fs';
import { connect, isIP } from 'node:net';
import type { PoolOptions, SslOptions } from 'mysql2';

/** By the name and value that one client or another gives them, in lower case and without hyphens or underscores. */
const MODES: Readonly<Record<string, SslOptions | false | undefined>> = {
  ...Object.fromEntries(
    ['disabled', 'disable', 'allow', 'preferred', 'prefer', 'false', '0'].map((word) => [
      word,
      false,
    ]),
  ),
  ...Object.fromEntries(
    ['required', 'require', 'trust', 'noverify', 'skipverify', 'acceptinvalidcerts'].map((word) => [
      word,
      {},
    ]),
  ),
  verifyca: { rejectUnauthorized: true },
  ...Object.fromEntries(
    ['verifyidentity', 'verifyfull', 'strict', 'true', '1'].map((word) => [
      word,
      { rejectUnauthorized: true, verifyIdentity: true },
    ]),
  ),
};
const MODE_NAMES = ['sslmode', 'sslaccept', 'ssl', 'tls', 'usessl', 'requiressl'];
const FILE_NAMES: Readonly<Record<string, 'ca' | 'cert' | 'key' | undefined>> = {
  sslca: 'ca',
  sslrootcert: 'ca',
  sslcert: 'cert',
  sslkey: 'key',
};

const bare = (word: string): string => word.toLowerCase().replace(/[-_]/g, '');

/** `ssl` may also hold the library's own options as JSON, or the name of one of its profiles. */
const isTlsParameter = ([name, value]: readonly [string, string]): boolean =>
  name === 'ssl'
    ? Object.hasOwn(MODES, bare(value))
    : MODE_NAMES.includes(bare(name)) || Object.hasOwn(FILE_NAMES, bare(name));

function readParameters(parameters: readonly [string, string][]): SslOptions | undefined {
  let ssl: SslOptions | undefined;
  let isDisabled = false;
  for (const [name, value] of parameters) {
    const file = FILE_NAMES[bare(name)];
    const options = file ? { [file]: readFileSync(value, 'utf8') } : MODES[bare(value)];
    if (options === undefined) {
      throw new Error(
        `its URL has ${name}=${value}, where Tenon knows DISABLED, REQUIRED, VERIFY_CA and VERIFY_IDENTITY`,
      );
    }
    if (options) ssl = { ...ssl, ...options };
    else isDisabled ||= bare(value).startsWith('disable');
  }
  return isDisabled ? undefined : ssl;
}

/**
 * The library ignores the TLS parameters of MySQL's and PostgreSQL's URLs, and would connect in plain text.
 * This gives the URL without them, and the function that adds what they ask for to the pool's options.
 */
export function tlsOf(given: string): {
  url: string;
  tlsOptions: (options: PoolOptions) => PoolOptions;
} {
  const [address = '', query = ''] = given.split(/\?(.*)/s);
  const all = [...new URLSearchParams(query)];
  const parameters = all.filter(isTlsParameter);
  const others = new URLSearchParams(all.filter((entry) => !isTlsParameter(entry))).toString();

  const tlsOptions = ({ ssl: configured, host = '', port }: PoolOptions): PoolOptions => {
    const fromUrl = readParameters(parameters);
    if (!fromUrl || typeof configured === 'string') return {};
    // As in MySQL's own client, REQUIRED checks the certificate only when it is given a CA.
    const ssl = {
      rejectUnauthorized: Boolean(configured ?? fromUrl.ca),
      ...configured,
      ...fromUrl,
    };
    if (!ssl.verifyIdentity || !isIP(host)) return { ssl };
    // The library tells Node no IP address, and Node then compares the certificate with "localhost".
    const stream = (): object =>
      Object.assign(connect({ host, port: port ?? 3306, noDelay: true, keepAlive: true }), {
        _host: host,
      });
    return { ssl, stream };
  };
  return { url: others === '' ? address : `${address}?${others}`, tlsOptions };
}
