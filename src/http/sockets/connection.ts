import type { RequestContext } from '../context/request-context.js';

/** One client's WebSocket. Take it as a parameter of a gateway's method. */
export abstract class Connection {
  /** The request that opened the connection. Its `signal` aborts when the connection ends. */
  abstract readonly context: RequestContext;
  /** The close code, once the connection has ended. */
  abstract readonly closeCode: number | undefined;
  /**
   * Sends bytes as they are, and anything else in the gateway's encoding. It does nothing once the
   * connection has ended.
   */
  abstract send(message: unknown): void;
  abstract close(code?: number, reason?: string): void;
}
