import type { WebSocket } from 'ws';
import { MAX_TIMER, Token } from '../../core/index.js';
import type { Writer } from '../../model/index.js';
import { readJsonBody } from '../bodies/json-body.js';
import type { Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import type { ErrorResponses } from '../replies/error-responses.js';
import { Connection } from './connection.js';
import type { SocketEvent } from './gateway.js';

export const CONNECTION = new Token<Connection>('Connection');

/** A client that lets this much pile up unread is dropped. */
const MAX_BACKLOG = 16 * 1024 * 1024;

/** Close codes of RFC 6455, section 7.4.1. Those from 4000 are an app's own: here 4000 plus an HTTP status. */
const CLOSE = { goingAway: 1001, unsupportedData: 1003, internalError: 1011, http: 4000 };

export interface SocketPlan {
  readonly handlers: Readonly<Partial<Record<SocketEvent, Run>>>;
  readonly encoding: 'json' | 'text' | 'bytes';
  readonly heartbeat: number;
  readonly depth: number;
  readonly write: Writer;
  readonly errors: ErrorResponses;
}

/** Runs a gateway's handlers for one open socket, one at a time and in the connection's scope. */
export class SocketSession extends Connection {
  closeCode: number | undefined;
  #queue: Promise<unknown> = Promise.resolve();
  #waiting = 0;
  #isAlive = true;
  #isClosing = false;

  constructor(
    readonly context: Exchange,
    private readonly socket: WebSocket,
    private readonly plan: SocketPlan,
  ) {
    super();
  }

  start(): void {
    const { context, socket, plan } = this;
    const expiry = Number(context.user?.exp) * 1000 - Date.now();
    const timers = [
      setInterval(() => this.#beat(), plan.heartbeat),
      expiry <= MAX_TIMER
        ? setTimeout(() => this.close(CLOSE.http + 401, 'The token has expired.'), expiry)
        : undefined,
    ];
    const forget = context.host.traffic.endAtShutdown(() =>
      this.close(CLOSE.goingAway, 'The server is shutting down.'),
    );
    context.set(CONNECTION, this);
    context.hold();
    this.#enqueue(() => this.#connect());
    socket.on('message', (data: Buffer, isBinary) =>
      this.#enqueue(() => this.#receive(data, isBinary)),
    );
    socket.on('pong', () => (this.#isAlive = true));
    // The library closes the socket with the right code after each of these.
    socket.on('error', () => undefined);
    socket.once('close', (code) => {
      this.closeCode = code;
      timers.forEach(clearTimeout);
      forget();
      context.abort();
      this.#enqueue(async () => await plan.handlers.disconnect?.(context));
      void this.#queue.then(() => {
        context.startTasks();
        context.release();
      });
    });
  }

  send(message: unknown): void {
    const { encoding, write } = this.plan;
    const data = message instanceof Uint8Array ? message : write(message, 0);
    this.#transmit(
      data instanceof Uint8Array || (typeof data === 'string' && encoding !== 'json')
        ? data
        : JSON.stringify(data ?? null),
    );
  }

  close(code?: number, reason = ''): void {
    this.#isClosing = true;
    // The peer's answer has to be read, and a reason may have 123 bytes.
    this.socket.resume();
    this.socket.close(code ?? 1000, Buffer.from(reason).subarray(0, 120).toString());
  }

  #transmit(data: string | Uint8Array): void {
    const { socket } = this;
    if (socket.readyState !== socket.OPEN) return;
    if (socket.bufferedAmount > MAX_BACKLOG) socket.terminate();
    else socket.send(data);
  }

  /** Reading pauses while a handler runs, so a fast client fills its own buffers and not the server's. */
  #enqueue(work: () => Promise<unknown>): void {
    const { context, socket, plan } = this;
    const inContext = (task: () => Promise<unknown>): Promise<unknown> =>
      context.resume(() => context.scope.run(task));
    if (this.#waiting++ === 1 && socket.readyState === socket.OPEN) socket.pause();
    this.#queue = this.#queue
      .then(() => inContext(work))
      .catch((error: unknown) =>
        inContext(async () =>
          this.#transmit(
            JSON.stringify({ error: (await plan.errors.describe(context, error)).body }),
          ),
        ),
      )
      .then(() => --this.#waiting === 0 && socket.resume());
  }

  async #connect(): Promise<void> {
    const { context, plan } = this;
    try {
      this.#answer(await plan.handlers.connect?.(context));
    } catch (thrown) {
      const { status, error } = await plan.errors.describe(context, thrown);
      this.close(
        status >= 500 ? CLOSE.internalError : CLOSE.http + status,
        status >= 500 ? '' : (error as Error).message,
      );
    }
  }

  async #receive(data: Buffer, isBinary: boolean): Promise<void> {
    const { context, plan } = this;
    const { encoding, handlers, depth } = plan;
    if (this.#isClosing || !handlers.message) return;
    if (encoding !== 'json' && isBinary !== (encoding === 'bytes')) {
      return this.close(CLOSE.unsupportedData, `Messages must be ${encoding}.`);
    }
    if (encoding === 'json') readJsonBody(context, data, undefined, depth);
    else context.body = encoding === 'text' ? data.toString() : data;
    this.#answer(await handlers.message(context));
  }

  #answer(result: unknown): void {
    if (result !== undefined) this.send(result);
  }

  #beat(): void {
    const { socket } = this;
    // While reading is paused, an answer could not have been seen.
    if (!this.#isAlive && !socket.isPaused) return socket.terminate();
    this.#isAlive = socket.isPaused;
    socket.ping();
  }
}
