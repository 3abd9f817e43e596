import { AsyncResource } from 'node:async_hooks';
import type { IncomingHttpHeaders } from 'node:http';
import { parseCookie, stringifySetCookie } from 'cookie';
import type { Request, Response } from 'express';
import {
  ExecutionContext,
  outsideTransactions,
  overloaded,
  parseTimeSpan,
  type AnyPageRequest,
  type Claims,
  type Logger,
  type Token,
} from '../../core/index.js';
import type { RouteDescription } from '../compile/route-description.js';
import type { LoadLimits } from '../server/load-limits.js';
import type { Traffic } from '../server/traffic.js';
import type { Task } from './background.js';
import { RequestContext, type CookieOptions, type UrlParams } from './request-context.js';
import { requestIdFor } from './request-id.js';

const EMPTY = Object.freeze({});

/** What every exchange of one app shares. */
export interface ExchangeHost {
  /** The name of the request id's header, in lower case. */
  readonly idHeader: string;
  readonly generateId: (() => string) | undefined;
  readonly traffic: Traffic;
  readonly load: LoadLimits;
  readonly logger: Logger;
  readonly urlFor: (name: string, params?: UrlParams) => string;
  readonly onDisposeError: (error: unknown) => void;
}

/** An envelope that overrides the route's for one response. `false` sends the body bare. */
export type Envelope = { readonly code: number; readonly message: string } | false;

/** One request and its response, with the scope that lasts as long as either is in use. */
export class Exchange extends RequestContext {
  readonly id: string;
  readonly scope: ExecutionContext;
  params: RequestContext['params'] = EMPTY;
  query: RequestContext['query'] = EMPTY;
  route: RouteDescription | undefined;
  status: number | undefined;
  user: Claims | undefined;
  body: unknown;
  rawBody: Buffer | undefined;
  /** The text that a JSON body was parsed from. */
  jsonText: string | undefined;
  /** The strings that came under a `name:json` key of the query or of a form. */
  quotedTexts: Set<string> | undefined;
  /** Whether the body came as a form, so that its values are text. */
  isForm = false;
  envelope: Envelope | undefined;
  /** Whether the connection has become a WebSocket, to which no HTTP may be written. */
  isUpgraded = false;
  paging: AnyPageRequest = EMPTY;
  #cookies: RequestContext['cookies'] | undefined;
  #controller: AbortController | undefined;
  #values: Map<Token, unknown> | undefined;
  #chains: (readonly Task[])[] | undefined;
  #asyncContext: AsyncResource | undefined;
  #holds = 0;
  #isWorking = false;

  /** `response` is for Tenon's own use. `res` is the same object, readied for other code. */
  constructor(
    readonly req: Request,
    readonly response: Response,
    readonly host: ExchangeHost,
  ) {
    super();
    this.id = requestIdFor(req.headers[host.idHeader], host.generateId);
    this.scope = new ExecutionContext(this.id, host.onDisposeError);
    this.scope.subject = this;
  }

  get method(): string {
    return this.req.method;
  }

  get path(): string {
    return this.req.path;
  }

  get headers(): IncomingHttpHeaders {
    return this.req.headers;
  }

  get ip(): string | undefined {
    return this.req.ip;
  }

  get cookies(): RequestContext['cookies'] {
    return (this.#cookies ??= parseCookie(this.headers.cookie ?? ''));
  }

  /**
   * The response with the request id on it. Setting a header early slows Node's `writeHead`, so the
   * id is set early only when other code asks for the response. Otherwise `send` writes it.
   */
  get res(): Response {
    this.setHeader(this.host.idHeader, this.id);
    return this.response;
  }

  get isAnswered(): boolean {
    return this.response.headersSent || this.isUpgraded;
  }

  get signal(): AbortSignal {
    if (this.#controller) return this.#controller.signal;
    const controller = new AbortController();
    this.#controller = controller;
    this.onClosed(() => {
      if (!this.response.writableEnded) controller.abort();
    });
    return controller.signal;
  }

  abort(reason?: unknown): void {
    (this.#controller ??= new AbortController()).abort(reason);
  }

  /** Does nothing once the response has begun, as it has for a handler that ran out of time. */
  setHeader(name: string, value: string | number | readonly string[]): void {
    if (!this.response.headersSent) this.response.setHeader(name, value);
  }

  setCookie(name: string, value: string, { maxAge, ...options }: CookieOptions = {}): void {
    const lifetime = maxAge === undefined ? undefined : parseTimeSpan(maxAge, 0);
    if (maxAge !== undefined && lifetime === undefined) {
      throw new RangeError(`A cookie's maxAge of ${maxAge} is not a time span.`);
    }
    const cookie = {
      path: '/',
      httpOnly: true,
      sameSite: 'lax' as const,
      // Browsers drop a SameSite=None cookie without it.
      secure: this.req.secure || options.sameSite === 'none',
      ...options,
      name,
      value,
      maxAge: lifetime && Math.ceil(lifetime / 1000),
    };
    if (!this.response.headersSent) {
      this.response.appendHeader('set-cookie', stringifySetCookie(cookie));
    }
  }

  clearCookie(name: string, options?: CookieOptions): void {
    this.setCookie(name, '', { ...options, maxAge: 0 });
  }

  set<T>(key: Token<T>, value: T): void {
    (this.#values ??= new Map()).set(key, value);
  }

  get<T>(key: Token<T>): T | undefined {
    return this.#values?.get(key) as T | undefined;
  }

  afterResponse(...tasks: Task[]): void {
    (this.#chains ??= []).push(tasks);
  }

  /**
   * Remembers the async context that middleware has passed the request on in, with the values of the app's own
   * `AsyncLocalStorage`s. A transaction is left out, since it has ended by the time `resume` is used.
   */
  keepAsyncContext(): void {
    this.#asyncContext = outsideTransactions(() => new AsyncResource('TenonRequest'));
  }

  /** Runs work that goes on after the middleware has returned, such as a stream, in that context. */
  resume<A extends unknown[], R>(work: (...args: A) => R, ...args: A): R {
    if (!this.#asyncContext) return work(...args);
    return this.#asyncContext.runInAsyncScope(() => this.scope.run(work, ...args));
  }

  /**
   * Schedules the background tasks once the handler has succeeded. The scope lasts until they have
   * ended.
   */
  startTasks(): void {
    if (this.#chains === undefined || this.response.statusCode >= 400) return;
    const { traffic, logger } = this.host;
    const runChain = async (tasks: readonly Task[]): Promise<void> => {
      let result: unknown;
      try {
        for (const task of tasks) {
          // `Task` takes `never`, so that each task can declare the type that it expects. No type
          // can say that this is what the task before it returned.
          result = await task(result as never, traffic.deadline.signal);
        }
      } catch (err) {
        logger.error({ err }, 'A background task failed');
      }
    };
    const runAll = async (): Promise<void> => {
      // A task can add more.
      while (this.#chains?.length) await Promise.all(this.#chains.splice(0).map(runChain));
      this.release();
    };
    this.hold();
    this.onClosed(() => void this.resume(() => this.scope.run(runAll)));
  }

  urlFor(name: string, params?: UrlParams): string {
    return this.req.baseUrl + this.host.urlFor(name, params);
  }

  /** Takes one of the app's places for work, or throws a 503. A busy app is still alive, so a probe needs none. */
  startWorking(): void {
    const { load } = this.host;
    if (load.isFull && !this.route?.options.probe) throw overloaded();
    // A route that has run out of time may get its body after it has answered.
    if (this.#isWorking || this.isAnswered) return;
    this.#isWorking = true;
    load.working++;
  }

  stopWorking(): void {
    if (this.#isWorking) this.host.load.working--;
    this.#isWorking = false;
  }

  /** Keeps the scope alive, and the app from closing, until the matching `release`. */
  hold(): void {
    if (this.#holds++ === 0) this.host.traffic.enter();
  }

  release(): void {
    if (--this.#holds > 0) return;
    this.stopWorking();
    const { traffic } = this.host;
    const disposing = this.#asyncContext ? this.resume(() => this.scope.end()) : this.scope.end();
    if (disposing) void disposing.then(() => traffic.leave());
    else traffic.leave();
  }

  /** Holds the scope until `work` has resolved or rejected. */
  holdFor(work: PromiseLike<unknown>): void {
    const release = (): void => this.release();
    this.hold();
    work.then(release, release);
  }

  /**
   * Holds the scope for a response that other code writes, whose end Tenon does not otherwise see.
   */
  holdUntilClosed(): void {
    this.hold();
    this.onClosed(() => this.release());
  }

  onClosed(listener: () => void): void {
    const { response, req } = this;
    const { socket } = req;
    if (response.closed || socket.destroyed) {
      listener();
      return;
    }
    let waiting = true;
    const once = (): void => {
      socket.off('close', once);
      if (waiting) listener();
      waiting = false;
    };
    response.once('close', once);
    // A pipelined response that never got its turn hears nothing when the connection goes.
    if (!response.socket) socket.once('close', once);
  }
}
