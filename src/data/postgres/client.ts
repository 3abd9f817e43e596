import { connect } from 'node:net';
import type { Client, ClientConfig } from 'pg';
import type { Settings } from '../settings.js';

/** What the boot has learnt of a server, for all of its connections. */
interface ServerTraits {
  /** Whether a pooler stands in between, so that no session setting can be relied on. */
  isPooled: boolean;
  /** Whether the server's `extra_float_digits` would round a double to 15 digits. */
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
const exemptClients = new WeakSet<object>();

export function traitsOf(settings: Settings): ServerTraits {
  const traits = traitsBySettings.get(settings) ?? { isPooled: false, roundsFloats: false };
  traitsBySettings.set(settings, traits);
  return traits;
}

export const isPooled = (client: Client): boolean => traitsByClient.get(client)?.isPooled === true;

/**
 * Lifts the statement limit from a connection that changes the schema, and is discarded afterwards.
 */
export const exemptFromLimit = (client: Client): void => void exemptClients.add(client);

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
  request.writeInt32BE(request.length, 0);
  request.writeInt32BE(CANCEL_REQUEST_CODE, 4);
  request.writeInt32BE(processID, 8);
  request.writeInt32BE(secretKey, 12);
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, host);
  // If the request does not arrive, the client's connection is dropped a second later.
  socket.on('error', () => undefined).setTimeout(CANCEL_TIMEOUT_MS, () => socket.destroy());
  socket.unref().resume().write(request);
}

/**
 * Creates the client class of one database's pool. Behind a pooler, the client enforces the
 * statement limit itself.
 */
export function clientClass(
  Base: typeof Client,
  settings: Settings,
  ssl: ClientConfig['ssl'],
): new (config: ClientConfig) => Client {
  const { statementTimeout, waitTimeout } = settings;
  const traits = traitsOf(settings);
  return class extends Base {
    #cancelTimer: NodeJS.Timeout | undefined;
    #hasExactFloats = false;

    constructor(config: ClientConfig) {
      // Poolers reject start-up parameters that they do not know.
      const limits = traits.isPooled
        ? {}
        : { statement_timeout: statementTimeout, lock_timeout: waitTimeout };
      // The pool hides the password from a spread.
      super({ ...limits, ...config, password: config.password, ssl: ssl ?? config.ssl });
      traitsByClient.set(this, traits);
      // A connection can fail between the pool's listener and its borrower's, which would end the
      // process. Its next query reports the failure.
      this.on('error', () => undefined);
      const stopTimer = (): void => clearTimeout(this.#cancelTimer);
      this.on('drain', stopTimer).on('end', stopTimer);
    }

    override query(...args: unknown[]): never {
      if (traits.isPooled && !exemptClients.has(this)) {
        clearTimeout(this.#cancelTimer);
        this.#cancelTimer = setTimeout(() => cancel(this), statementTimeout).unref();
      } else if (traits.roundsFloats && !traits.isPooled && !this.#hasExactFloats) {
        this.#hasExactFloats = true;
        super.query('SET extra_float_digits = 3').catch(() => undefined);
      }
      // Only `never` satisfies the return types of all the overloads that this passes through.
      return super.query(...(args as [string])) as never;
    }
  };
}
