import { finishesWithin, TenonError } from '../../core/index.js';
import type { Writer } from '../../model/index.js';
import type { Exchange } from '../context/exchange.js';
import { EVENT_STREAM, NDJSON } from './reply.js';
import { formatEvent, ServerEvent } from './server-event.js';
import { dropSource, type Source } from './source.js';

/** How long an event stream's headers wait for its first item, so that an early error can still be a real one. */
const OPENING_WAIT = 1000;
/** Under the 30 s and more after which proxies drop a silent connection. */
const HEARTBEAT = 15_000;
/** How long a client may take nothing before it is dropped. */
const STALL_LIMIT = 60_000;
/** How long a source that ignores the signal gets to clean up before its scope ends. */
const CLEAN_UP_WAIT = 1000;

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

/** Writes a source to the response, one item for each that the client has room for. */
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
    /** Logs an error, and gives the body that tells a client of it. */
    private readonly describe: (error: unknown) => Promise<unknown>,
  ) {
    this.#isEvents = type === EVENT_STREAM;
  }

  async send(source: Source<unknown>, write: Writer): Promise<void> {
    const { exchange } = this;
    const { response, signal } = exchange;
    const iterator =
      Symbol.asyncIterator in source ? source[Symbol.asyncIterator]() : source[Symbol.iterator]();
    const forget = this.#isEvents
      ? exchange.host.traffic.endAtShutdown(() => exchange.abort())
      : undefined;
    signal.addEventListener('abort', () => this.#wake?.(), { once: true });
    if (this.#isEvents) this.#timer = setTimeout(() => this.#beat(), OPENING_WAIT);
    try {
      for (let next = await this.#next(iterator); !next.done; next = await this.#next(iterator)) {
        const chunk = chunkOf(next.value, this.type, write);
        this.#open();
        if (exchange.method === 'HEAD') exchange.abort();
        if (signal.aborted) break;
        await this.#write(chunk);
      }
      this.#open();
      response.end();
    } catch (error) {
      if (signal.aborted) {
        response.end();
      } else if (this.#isEvents && response.headersSent) {
        response.end(
          formatEvent(
            new ServerEvent(await this.describe(error), { event: 'error' }),
            (body) => body,
          ),
        );
      } else {
        throw error;
      }
    } finally {
      clearTimeout(this.#timer);
      forget?.();
      if (!response.writableEnded) exchange.abort();
      dropSource(source);
      await finishesWithin(CLEAN_UP_WAIT, Promise.resolve(iterator.return?.())).catch(
        this.describe,
      );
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

  #open(): void {
    const { res, status, route } = this.exchange;
    if (res.headersSent) return;
    // The last two keep compression and nginx from holding events back.
    const headers = this.#isEvents
      ? { 'cache-control': 'no-cache, no-transform', 'x-accel-buffering': 'no' }
      : {};
    res.writeHead(status ?? route?.options.status ?? 200, headers).flushHeaders();
  }

  #beat(): void {
    const { exchange } = this;
    this.#open();
    if (exchange.method === 'HEAD') exchange.abort();
    else if (!exchange.response.writableNeedDrain) exchange.response.write(':\n\n');
    this.#timer = setTimeout(() => this.#beat(), HEARTBEAT);
  }

  async #write(chunk: string | Uint8Array): Promise<void> {
    const { response } = this.exchange;
    const hasRoom = response.write(chunk);
    // Compression middleware adds this, and would otherwise keep a line until it had a whole block.
    if (this.type === NDJSON) (response as { flush?: () => void }).flush?.();
    if (hasRoom) return;
    const drained = new Promise<void>((resolve) => (this.#wake = resolve));
    // One listener for the whole stream, because compression middleware cannot take one off again.
    if (!this.#isListening) response.on('drain', () => this.#isFull && this.#wake?.());
    this.#isListening = true;
    this.#isFull = true;
    if (!(await finishesWithin(STALL_LIMIT, drained))) response.destroy();
    this.#isFull = false;
  }
}
