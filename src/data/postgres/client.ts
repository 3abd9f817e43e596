import { connect } from 'node:net';
import type { Client, ClientConfig } from 'pg';
import type { Settings } from '../settings.js';

/** What the boot has learnt of a server, for all of its connections. */
interface ServerTraits {
  /** A pooler stands in between, so nothing that is set for a session can be relied on. */
  isPooled: boolean;
  /** Its `extra_float_digits` would round a double to 15 digits. */
  roundsFloats: boolean;
}

/** The key that the server gives each connection, for cancelling its statements. */
interface BackendKey {
  readonly processID: number;
  readonly secretKey: number;
}

const CANCEL_REQUEST_CODE = 80877102;
const CANCEL_TIMEOUT_MS = 5000;

const traitsBySettings = new WeakMap<Settings, ServerTraits>();
const traitsByClient = new WeakMap<object, ServerTraits>();
const unlimited = new WeakSet<object>();

export function traitsOf(settings: Settings): ServerTraits {
  const traits = traitsBySettings.get(settings) ?? { isPooled: false, roundsFloats: false };
  traitsBySettings.set(settings, traits);
  return traits;
}

export const isPooled = (client: Client): boolean => traitsByClient.get(client)?.isPooled === true;

/** For a connection that changes the schema, and is discarded afterwards. */
export const exemptFromLimit = (client: Client): void => void unlimited.add(client);

/** Looks at the server through a connection, and lets all connections to that server know the result. */
export async function learnTraits(client: Client): Promise<void> {
  const { rows } = await client.query<{ pid: number; digits: number }>(
    "SELECT pg_backend_pid() AS pid, current_setting('extra_float_digits')::int AS digits",
  );
  const [{ pid, digits } = { pid: 0, digits: 1 }] = rows;
  const traits = traitsByClient.get(client);
  if (!traits) return;
  // A pooler makes up a process id of its own for each client.
  traits.isPooled ||= pid !== (client as Client & BackendKey).processID;
  traits.roundsFloats = digits < 1;
}

/** Sends a CancelRequest, which the PostgreSQL manual lists among its message formats. */
function cancel(client: Client): void {
  const { host, port, processID, secretKey } = client as Client & BackendKey;
  const request = Buffer.alloc(16);
  [request.length, CANCEL_REQUEST_CODE, processID, secretKey].forEach((number, index) =>
    request.writeInt32BE(number, index * 4),
  );
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  // If it does not arrive, the connection is dropped a second later.
  socket.on('error', () => undefined).setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
  socket.unref().resume().write(request);
}

/** The client class of one database's pool. Behind a pooler, it keeps the statement limit itself. */
export function clientClass(
  Base: typeof Client,
  settings: Settings,
  ssl: ClientConfig['ssl'],
): new (config: ClientConfig) => Client {
  const { statementTimeout, waitTimeout } = settings;
  const traits = traitsOf(settings);
  return class extends Base {
    #limit: NodeJS.Timeout | undefined;
    #hasExactFloats = false;

    constructor(config: ClientConfig) {
      // Poolers reject start-up parameters that they do not know.
      const limits = traits.isPooled
        ? {}
        : { statement_timeout: statementTimeout, lock_timeout: waitTimeout };
      // The pool hides the password from a spread.
      super({ ...limits, ...config, password: config.password, ssl: ssl ?? config.ssl });
      traitsByClient.set(this, traits);
      // A connection can fail between the pool's listener and its borrower's, which would end the process. Its next query reports it.
      this.on('error', () => undefined);
      const stopLimit = (): void => clearTimeout(this.#limit);
      this.on('drain', stopLimit).on('end', stopLimit);
    }

    override query(...args: unknown[]): never {
      if (traits.isPooled && !unlimited.has(this)) {
        clearTimeout(this.#limit);
        this.#limit = setTimeout(() => cancel(this), statementTimeout).unref();
      } else if (traits.roundsFloats && !traits.isPooled && !this.#hasExactFloats) {
        this.#hasExactFloats = true;
        super.query('SET extra_float_digits = 3').catch(() => undefined);
      }
      return super.query(...(args as [string])) as never;
    }
  };
}
