import { readFileSync } from 'node:fs';
import { connect, isIP } from 'node:net';
import type { PoolOptions, SslOptions } from 'mysql2';

/** The options of a TLS mode, or false for a mode that connects in plain text. */
type TlsMode = SslOptions | false;

const spellings = (words: readonly string[], mode: TlsMode): Record<string, TlsMode> =>
  Object.fromEntries(words.map((word) => [word, mode]));

/** The modes, under each spelling that some client uses, as `normalize` writes it. */
const MODES: Readonly<Record<string, TlsMode | undefined>> = {
  ...spellings(['disabled', 'disable', 'allow', 'preferred', 'prefer', 'false', '0'], false),
  ...spellings(
    ['required', 'require', 'trust', 'noverify', 'skipverify', 'acceptinvalidcerts'],
    {},
  ),
  ...spellings(['verifyca'], { rejectUnauthorized: true }),
  ...spellings(['verifyidentity', 'verifyfull', 'strict', 'true', '1'], {
    rejectUnauthorized: true,
    verifyIdentity: true,
  }),
};
const MODE_PARAMETERS = ['sslmode', 'sslaccept', 'ssl', 'tls', 'usessl', 'requiressl'];
const FILE_PARAMETERS: Readonly<Record<string, 'ca' | 'cert' | 'key' | undefined>> = {
  sslca: 'ca',
  sslrootcert: 'ca',
  sslcert: 'cert',
  sslkey: 'key',
};

const normalize = (word: string): string => word.toLowerCase().replace(/[-_]/g, '');

/** `ssl` may also hold the library's own options as JSON, or the name of one of its profiles. */
const isTlsParameter = ([name, value]: readonly [string, string]): boolean =>
  name === 'ssl'
    ? Object.hasOwn(MODES, normalize(value))
    : MODE_PARAMETERS.includes(normalize(name)) || Object.hasOwn(FILE_PARAMETERS, normalize(name));

function readParameters(parameters: readonly [string, string][]): SslOptions | undefined {
  let ssl: SslOptions | undefined;
  let isDisabled = false;
  for (const [name, value] of parameters) {
    const file = FILE_PARAMETERS[normalize(name)];
    const options = file ? { [file]: readFileSync(value, 'utf8') } : MODES[normalize(value)];
    if (options === undefined) {
      throw new Error(
        `its URL has ${name}=${value}, where Tenon knows DISABLED, REQUIRED, VERIFY_CA and VERIFY_IDENTITY`,
      );
    }
    if (options) ssl = { ...ssl, ...options };
    else isDisabled ||= normalize(value).startsWith('disable');
  }
  return isDisabled ? undefined : ssl;
}

/**
 * The library ignores the TLS parameters of MySQL's and PostgreSQL's URLs, and would connect in plain text.
 * This gives the URL without them, and the function that adds what they ask for to the pool's options.
 */
export function tlsOf(fullUrl: string): {
  url: string;
  tlsOptions: (options: PoolOptions) => PoolOptions;
} {
  const [address = '', query = ''] = fullUrl.split(/\?(.*)/s);
  const allParameters = [...new URLSearchParams(query)];
  const parameters = allParameters.filter(isTlsParameter);
  const remainingQuery = new URLSearchParams(
    allParameters.filter((entry) => !isTlsParameter(entry)),
  ).toString();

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
  return { url: remainingQuery === '' ? address : `${address}?${remainingQuery}`, tlsOptions };
}
