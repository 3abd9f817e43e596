import type { ConnectionOptions } from 'node:tls';
import type { Client } from 'pg';
import type { Settings } from '../settings.js';

const TLS_PARAMETER = /^(ssl|sslmode|sslcert|sslkey|sslrootcert|uselibpqcompat)=/;

/**
 * The library lets a URL that says anything about TLS replace all of `options.ssl`. This gives the two
 * merged, and the URL without those parameters. Where they disagree, the URL decides.
 */
export function mergedTls(
  Base: typeof Client,
  { url, options }: Settings,
): { url: string; ssl?: ConnectionOptions } {
  const configured: unknown =
    options?.ssl ?? (options?.extra as { ssl?: unknown } | undefined)?.ssl;
  const [address = '', query = ''] = url.split(/\?(.*)/s);
  const parameters = query.split('&');
  const otherParameters = parameters.filter((parameter) => !TLS_PARAMETER.test(parameter));
  if (
    typeof configured !== 'object' ||
    configured === null ||
    otherParameters.length === parameters.length
  ) {
    return { url };
  }

  // This only parses the URL. The library hides each private key from a spread.
  const parsed = new Base({ connectionString: url }).ssl as ConnectionOptions | boolean;
  if (parsed === false) return { url };
  const fromUrl = parsed === true ? {} : parsed;
  const ssl: ConnectionOptions = {
    ...configured,
    ...(parameters.some((parameter) => parameter.startsWith('sslmode=verify-')) && {
      rejectUnauthorized: true,
    }),
    ...fromUrl,
    key: fromUrl.key ?? (configured as ConnectionOptions).key,
  };
  return {
    url: otherParameters.length > 0 ? `${address}?${otherParameters.join('&')}` : address,
    ssl,
  };
}
