import { once } from 'node:events';
import { createServer, IncomingMessage, ServerResponse, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { Server as NetServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SecureContextOptions } from 'node:tls';
import type { Express } from 'express';
import { finishesWithin, messageOf, TenonError } from '../../core/index.js';
import { routeUpgrades } from '../sockets/upgrades.js';
import type { ListenOptions } from './settings.js';
import { slowBodyCheck } from './slow-clients.js';
import type { Traffic } from './traffic.js';
import { refuseUnread } from './unread-requests.js';

/** Most load balancers drop an idle connection after 60 s. This is longer, so they close first. */
const KEEP_ALIVE_TIMEOUT_MS = 72_000;
const SWEEP_INTERVAL_MS = 50;
/** After a shutdown signal, an idle connection may still bring a request for this long. */
const LINGER_MS = 500;

export const DEFAULT_ADDRESS: Required<ListenOptions> = { port: 3000, host: '127.0.0.1' };

/**
 * Express swaps the prototype of each request and response, which makes V8 drop their optimised
 * shapes and costs most of its throughput. Objects born with those prototypes make the swap a no-op.
 */
function adoptPrototypes(app: Express): {
  IncomingMessage: typeof IncomingMessage;
  ServerResponse: typeof ServerResponse;
} {
  class Request extends IncomingMessage {}
  class Response<R extends IncomingMessage> extends ServerResponse<R> {}
  const adopt = <T extends object>(prototype: object, original: T): T => {
    Object.setPrototypeOf(prototype, Object.getPrototypeOf(original) as object);
    return Object.defineProperties(prototype, Object.getOwnPropertyDescriptors(original)) as T;
  };
  app.request = adopt(Request.prototype, app.request);
  app.response = adopt(Response.prototype, app.response);
  return { IncomingMessage: Request, ServerResponse: Response };
}

function cannotListen(cause: unknown, { port, host }: Required<ListenOptions>): TenonError {
  const reasons: Record<string, [string, string] | undefined> = {
    EADDRINUSE: [
      `Port ${port} on ${host} is already in use.`,
      'Stop the program that has it, or choose another port, as in PORT=3001.',
    ],
    EACCES: [`Listening on port ${port} is not permitted.`, 'Use a port above 1023.'],
  };
  const [message, fix] = reasons[(cause as NodeJS.ErrnoException).code ?? ''] ?? [
    `Cannot listen on ${host} port ${port}: ${messageOf(cause)}`,
    'Use a port from 0 to 65535, and an address of this machine such as 127.0.0.1 or 0.0.0.0.',
  ];
  return new TenonError('TENON_CANNOT_LISTEN', message, fix, { cause });
}

export interface ServerParts {
  readonly tls: SecureContextOptions | undefined;
  readonly hasGateways: boolean;
  readonly connections: number;
  readonly slowClientMs: number;
  readonly keepAliveTimeout: number | undefined;
}

/** The Node server in front of an Express app. */
export class HttpServer {
  readonly server: Server;
  readonly #scheme: string;
  readonly #sockets = new Set<Socket>();

  constructor(
    app: Express,
    private readonly traffic: Traffic,
    {
      tls,
      hasGateways,
      connections,
      slowClientMs,
      keepAliveTimeout = KEEP_ALIVE_TIMEOUT_MS,
    }: ServerParts,
  ) {
    const checkIntervalMs = Math.min(1000, Math.ceil(slowClientMs / 4));
    const options = {
      ...adoptPrototypes(app),
      keepAliveTimeout,
      headersTimeout: slowClientMs,
      connectionsCheckingInterval: checkIntervalMs,
    };
    this.#scheme = tls ? 'https' : 'http';
    this.server = tls
      ? createSecureServer({ ...options, handshakeTimeout: slowClientMs, ...tls }, app)
      : createServer(options, app);
    if (hasGateways) routeUpgrades(this.server, options.IncomingMessage, options.ServerResponse);
    const track = (socket: Socket): void => {
      this.#sockets.add(socket);
      socket.once('close', () => this.#sockets.delete(socket));
    };
    this.server.on('connection', track).on('secureConnection', track);
    this.server.on('clientError', ({ code }: NodeJS.ErrnoException, socket: Socket) =>
      refuseUnread(socket, code),
    );
    this.server.maxConnections = connections;
    this.server.on('listening', () => {
      const checking = setInterval(
        slowBodyCheck(this.#sockets, slowClientMs),
        checkIntervalMs,
      ).unref();
      this.server.once('close', () => clearInterval(checking));
    });
  }

  /** Starts listening, and resolves to the URL that reaches the server from this machine. */
  async listen({
    port = DEFAULT_ADDRESS.port,
    host = DEFAULT_ADDRESS.host,
  }: ListenOptions): Promise<string> {
    try {
      await once(this.server.listen(port, host), 'listening');
    } catch (error) {
      throw cannotListen(error, { port, host });
    }
    const { address, family, port: bound } = this.server.address() as AddressInfo;
    const reachable = { '0.0.0.0': '127.0.0.1', '::': '::1' }[address] ?? address;
    const urlHost = family === 'IPv6' ? `[${reachable}]` : reachable;
    return `${this.#scheme}://${urlHost}:${bound}`;
  }

  /** Stops accepting, and waits for the requests in progress. Resolves to false if it had to cut some. */
  async drain(timeoutMs: number, isLingering: boolean): Promise<boolean> {
    const { server, traffic } = this;
    traffic.drain();
    // The HTTP server's own close() would reset a connection whose next request is already on its way.
    const closed = new Promise((resolve) => NetServer.prototype.close.call(server, resolve));
    if (isLingering) await Promise.race([closed, sleep(LINGER_MS, undefined, { ref: false })]);
    server.close();
    // Node closes idle connections only once, and never those that have not sent a byte.
    const sweep = setInterval(() => {
      server.closeIdleConnections();
      for (const socket of this.#sockets) if (socket.bytesRead === 0) socket.destroy();
    }, SWEEP_INTERVAL_MS);
    const finished = await finishesWithin(
      timeoutMs,
      closed.then(() => traffic.idle()),
    );
    clearInterval(sweep);
    traffic.deadline.abort();
    for (const socket of this.#sockets) socket.destroy();
    await closed;
    return finished;
  }
}
