import { finishesWithin, TenonError } from '../../core/index.js';
import type { Writer } from '../../model/index.js';
import type { Exchange } from '../context/exchange.js';
import { EVENT_STREAM, NDJSON } from './reply.js';
import { formatEvent, ServerEvent } from './server-event.js';
import { dropSource, type Source } from './source.js';

/**
 * An event stream's headers wait this long for its first item, so that an early error still gets
 * its own status.
 */
const FIRST_EVENT_WAIT_MS = 1000;
/** Proxies drop a connection that is silent for 30 s or more, so a comment is sent sooner. */
const HEARTBEAT_INTERVAL_MS = 15_000;
/** A client that reads nothing for this long is disconnected. */
const STALL_LIMIT_MS = 60_000;
/** A source that ignores the signal has this long to clean up before its scope ends. */
const CLEAN_UP_WAIT_MS = 1000;

const DONE = { done: true, value: undefined } as const;

function chunkOf(item: unknown, type: string, write: Writer): string | Uint8Array {
  if (type === EVENT_STREAM) return formatEvent(item, write);
  if (type === NDJSON && !(item instanceof Uint8Array)) {
    return `${JSON.stringify(write(item, 0) ?? null)}\n`;
  }
  if (typeof item === 'string' || item instanceof Uint8Array) return item;
  throw new TenonError(
    'TENON_INVALID_OUTPUT',
    'A stream has an item that is neither text nor bytes.',
    'Use Reply.ndjson or Reply.events for objects.',
  );
}

/**
 * Writes a source to the response, and takes the next item only when the client has room for it.
 */
export class StreamSender {
  readonly #isEvents: boolean;
  #timer: NodeJS.Timeout | undefined;
  #isListening = false;
  #isFull = false;
  /** Ends the current wait. A race with one long-lived promise would keep every earlier item alive. */
  #wake: (() => void) | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly type: string,
    /** Logs an error, and returns the body that reports it to the client. */
    private readonly describeError: (error: unknown) => Promise<unknown>,
  ) {
    this.#isEvents = type === EVENT_STREAM;
  }

  async send(source: Source<unknown>, write: Writer): Promise<void> {
    const { exchange } = this;
    const { response, signal } = exchange;
    const iterator =
      Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
    const unregister = this.#isEvents
      ? exchange.host.traffic.endAtShutdown(() => exchange.abort())
      : undefined;
    signal.addEventListener('abort', () => this.#wake?.(), { once: true });
    if (this.#isEvents) this.#timer = setTimeout(() => this.#sendHeartbeat(), FIRST_EVENT_WAIT_MS);
    try {
      for (let next = await this.#next(iterator); !next.done; next = await this.#next(iterator)) {
        const chunk = chunkOf(next.value, this.type, write);
        this.#sendHeaders();
        if (exchange.method === 'HEAD') exchange.abort();
        if (signal.aborted) break;
        await this.#write(chunk);
      }
      this.#sendHeaders();
      response.end();
    } catch (error) {
      if (signal.aborted) {
        response.end();
      } else if (this.#isEvents && response.headersSent) {
        const event = new ServerEvent(await this.describeError(error), { event: 'error' });
        response.end(formatEvent(event, (body) => body));
      } else {
        throw error;
      }
    } finally {
      clearTimeout(this.#timer);
      unregister?.();
      if (!response.writableEnded) exchange.abort();
      dropSource(source);
      const cleanUp = Promise.resolve(iterator.return?.());
      await finishesWithin(CLEAN_UP_WAIT_MS, cleanUp).catch(this.describeError);
    }
  }

  #next(iterator: AsyncIterator<unknown> | Iterator<unknown>): Promise<IteratorResult<unknown>> {
    if (this.exchange.signal.aborted) return Promise.resolve(DONE);
    return new Promise((resolve, reject) => {
      const wake = (): void => resolve(DONE);
      this.#wake = wake;
      Promise.resolve(iterator.next()).then(resolve, reject);
    });
  }

  #sendHeaders(): void {
    const { res, status, route } = this.exchange;
    if (res.headersSent) return;
    // "no-transform" and "x-accel-buffering" keep compression and nginx from holding events back.
    const headers = this.#isEvents
      ? { 'cache-control': 'no-cache, no-transform', 'x-accel-buffering': 'no' }
      : {};
    res.writeHead(status ?? route?.options.status ?? 200, headers).flushHeaders();
  }

  #sendHeartbeat(): void {
    const { exchange } = this;
    this.#sendHeaders();
    if (exchange.method === 'HEAD') exchange.abort();
    else if (!exchange.response.writableNeedDrain) exchange.response.write(':\n\n');
    this.#timer = setTimeout(() => this.#sendHeartbeat(), HEARTBEAT_INTERVAL_MS);
  }

  async #write(chunk: string | Uint8Array): Promise<void> {
    const { response } = this.exchange;
    const hasRoom = response.write(chunk);
    // Compression middleware adds this, and would otherwise keep a line until it had a whole block.
    if (this.type === NDJSON) (response as { flush?: () => void }).flush?.();
    if (hasRoom) return;
    const drained = new Promise<void>((resolve) => (this.#wake = resolve));
    // One listener for the whole stream, because compression middleware cannot take one off again.
    if (!this.#isListening) {
      response.on('drain', () => {
        if (this.#isFull) this.#wake?.();
      });
    }
    this.#isListening = true;
    this.#isFull = true;
    if (!(await finishesWithin(STALL_LIMIT_MS, drained))) response.destroy();
    this.#isFull = false;
  }
}
