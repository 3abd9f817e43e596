/** The parts of a URL such as `sc://host:15002/;use_ssl=true;token=…`. */
export interface Address {
  /** The host, with its port. */
  readonly host: string;
  readonly isSecure: boolean;
  readonly user: string;
  readonly headers: Readonly<Record<string, string>>;
}

const DEFAULT_PORT = 15002;
const URL_FORM = /^sc:\/\/([\w.-]+|\[[\da-f:]+\])(?::(\d{1,5}))?(?:\/((?:;[\w-]+=[^;]*)*);?)?$/i;

/**
 * Returns undefined for anything but a Spark Connect URL. A token goes unencrypted only to this
 * machine, as with Spark's own clients.
 */
export function parseAddress(url: unknown): Address | undefined {
  const [, host, port = DEFAULT_PORT, list = ''] =
    (typeof url === 'string' && URL_FORM.exec(url)) || [];
  if (host === undefined) return undefined;
  const parameters = Object.fromEntries(
    new URLSearchParams(list.replace(/[&+]/g, encodeURIComponent).replaceAll(';', '&')),
  );
  const {
    token = process.env.SPARK_CONNECT_AUTHENTICATE_TOKEN,
    use_ssl: ssl,
    user_id: user = 'tenon',
    ...headers
  } = parameters;
  const isLoopback = /^(localhost|127(\.\d+){3}|\[::1\])$/i.test(host);
  return {
    host: `${host}:${port}`,
    isSecure: ssl?.toLowerCase() === 'true' || (Boolean(token) && !isLoopback),
    user,
    headers: { ...headers, ...(token && { authorization: `Bearer ${token}` }) },
  };
}
