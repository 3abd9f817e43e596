import type { RequestContext } from '../context/request-context.js';

/** One client's WebSocket. Take it as a parameter of a gateway's method. */
export abstract class Connection {
  /** The request that opened it. Its `signal` aborts when the connection ends. */
  abstract readonly context: RequestContext;
  /** The close code, once it has ended. */
  abstract readonly closeCode: number | undefined;
  /** Sends bytes as they are, and anything else in the gateway's encoding. After the end it does nothing. */
  abstract send(message: unknown): void;
  abstract close(code?: number, reason?: string): void;
}
