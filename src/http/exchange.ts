import type { IncomingHttpHeaders } from 'node:http';
import { parseCookie } from 'cookie';
import type { Request, Response } from 'express';
import { ExecutionContext, type AnyPageRequest } from '../core/index.js';
import { RequestContext, type UrlParams } from './request-context.js';
import type { RoutePlan } from './route-plan.js';
import type { Traffic } from './traffic.js';
import { REQUEST_ID_HEADER, requestIdFor } from './request-id.js';

const NOTHING = Object.freeze({});

/** What every exchange of one app shares. */
export interface ExchangeHost {
  readonly traffic: Traffic;
  readonly urlFor: (name: string, params?: UrlParams) => string;
  readonly onDisposeError: (error: unknown) => void;
}

/** One request and its response, with the scope that lasts as long as either is in use. */
export class Exchange extends RequestContext {
  readonly id: string;
  readonly scope: ExecutionContext;
  params: RequestContext['params'] = NOTHING;
  query: RequestContext['query'] = NOTHING;
  route: RoutePlan | undefined;
  status: number | undefined;
  body: unknown;
  paging: AnyPageRequest = NOTHING;
  #cookies: RequestContext['cookies'] | undefined;
  #signal: AbortSignal | undefined;
  #holds = 0;

  /** `response` is for Tenon's own use. `res` is the same object, readied for other code. */
  constructor(
    readonly req: Request,
    readonly response: Response,
    readonly host: ExchangeHost,
  ) {
    super();
    this.id = requestIdFor(req.headers[REQUEST_ID_HEADER]);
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

  get cookies(): RequestContext['cookies'] {
    return (this.#cookies ??= parseCookie(this.headers.cookie ?? ''));
  }

  /** Setting a header early slows Node's `writeHead`, so the id goes on only when it has to. */
  get res(): Response {
    if (!this.response.headersSent) this.response.setHeader(REQUEST_ID_HEADER, this.id);
    return this.response;
  }

  get signal(): AbortSignal {
    if (this.#signal) return this.#signal;
    const controller = new AbortController();
    this.#onClosed(() => {
      if (!this.response.writableEnded) controller.abort();
    });
    return (this.#signal = controller.signal);
  }

  setHeader(name: string, value: string | number | readonly string[]): void {
    this.response.setHeader(name, value);
  }

  urlFor(name: string, params?: UrlParams): string {
    return this.req.baseUrl + this.host.urlFor(name, params);
  }

  /** Keeps the scope alive, and the app from closing, until the matching `release`. */
  hold(): void {
    if (this.#holds++ === 0) this.host.traffic.enter();
  }

  release(): void {
    if (--this.#holds > 0) return;
    const { traffic } = this.host;
    const disposing = this.scope.end();
    if (disposing) void disposing.then(() => traffic.leave());
    else traffic.leave();
  }

  /** For a response that other code writes, whose end Tenon does not otherwise see. */
  holdUntilClosed(): void {
    this.hold();
    this.#onClosed(() => this.release());
  }

  #onClosed(listener: () => void): void {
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
