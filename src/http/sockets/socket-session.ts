import { Mutex } from 'async-mutex';
import type { WebSocket } from 'ws';
import { MAX_TIMER_MS, Token } from '../../core/index.js';
import type { Writer } from '../../model/index.js';
import { readJsonBody } from '../bodies/json-body.js';
import type { Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import type { ErrorResponses } from '../replies/error-responses.js';
import { Connection } from './connection.js';
import type { SocketEvent } from './gateway.js';

export const CONNECTION = new Token<Connection>('Connection');

/** A client that lets this much pile up unread is dropped. */
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;

/**
 * These are close codes of RFC 6455, section 7.4.1. Codes from 4000 are free for apps, and Tenon
 * sends 4000 plus an HTTP status.
 */
const CLOSE = {
  normal: 1000,
  goingAway: 1001,
  unsupportedData: 1003,
  internalError: 1011,
  http: 4000,
};

/** A close reason may have 123 bytes. The rest is room for a character that the cut splits. */
const MAX_REASON_BYTES = 120;

export interface SocketPlan {
  readonly handlers: Readonly<Partial<Record<SocketEvent, Run>>>;
  readonly encoding: 'json' | 'text' | 'bytes';
  readonly heartbeatMs: number;
  readonly depth: number;
  readonly write: Writer;
  readonly errors: ErrorResponses;
}

/** Runs a gateway's handlers for one open socket, one at a time and in the connection's scope. */
export class SocketSession extends Connection {
  closeCode: number | undefined;
  readonly #mutex = new Mutex();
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
    const msUntilExpiry = Number(context.user?.exp) * 1000 - Date.now();
    const timers = [
      setInterval(() => this.#checkHeartbeat(), plan.heartbeatMs),
      msUntilExpiry <= MAX_TIMER_MS
        ? setTimeout(() => this.close(CLOSE.http + 401, 'The token has expired.'), msUntilExpiry)
        : undefined,
    ];
    const unregister = context.host.traffic.endAtShutdown(() =>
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
      unregister();
      context.abort();
      this.#enqueue(async () => await plan.handlers.disconnect?.(context));
      void this.#mutex.runExclusive(() => {
        context.startTasks();
        context.release();
      });
    });
  }

  send(message: unknown): void {
    const { encoding, write } = this.plan;
    const data = message instanceof Uint8Array ? message : write(message, 0);
    const isSentAsIs =
      data instanceof Uint8Array || (typeof data === 'string' && encoding !== 'json');
    this.#transmit(isSentAsIs ? data : JSON.stringify(data ?? null));
  }

  close(code?: number, reason = ''): void {
    this.#isClosing = true;
    // Reading resumes, because the peer's close frame has to be read.
    this.socket.resume();
    const shortReason = Buffer.from(reason).subarray(0, MAX_REASON_BYTES).toString();
    this.socket.close(code ?? CLOSE.normal, shortReason);
  }

  #transmit(data: string | Uint8Array): void {
    const { socket } = this;
    if (socket.readyState !== socket.OPEN) return;
    if (socket.bufferedAmount > MAX_BACKLOG_BYTES) socket.terminate();
    else socket.send(data);
  }

  /** Reading pauses while a handler runs, so a fast client fills its own buffers and not the server's. */
  #enqueue(work: () => Promise<unknown>): void {
    const { context, socket } = this;
    const inContext = (task: () => Promise<unknown>): Promise<unknown> =>
      context.resume(() => context.scope.run(task));
    this.#waiting++;
    if (this.#waiting === 2 && socket.readyState === socket.OPEN) socket.pause();
    void this.#mutex.runExclusive(async () => {
      try {
        await inContext(work);
      } catch (error) {
        await inContext(() => this.#sendError(error));
      }
      this.#waiting--;
      if (this.#waiting === 0) socket.resume();
    });
  }

  async #sendError(error: unknown): Promise<void> {
    const { body } = await this.plan.errors.describe(this.context, error);
    this.#transmit(JSON.stringify({ error: body }));
  }

  async #connect(): Promise<void> {
    const { context, plan } = this;
    try {
      this.#answer(await plan.handlers.connect?.(context));
    } catch (thrown) {
      const { status, error } = await plan.errors.describe(context, thrown);
      if (status >= 500) this.close(CLOSE.internalError);
      else this.close(CLOSE.http + status, (error as Error).message);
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

  #checkHeartbeat(): void {
    const { socket } = this;
    // While reading is paused, an answer could not have been seen.
    if (!this.#isAlive && !socket.isPaused) return socket.terminate();
    this.#isAlive = socket.isPaused;
    socket.ping();
  }
}
