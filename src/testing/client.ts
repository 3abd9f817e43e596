import { openSocket, type TestSocket } from './socket.js';

type Headers = Readonly<Record<string, string>>;

/** Options of one request. */
export interface TestRequest {
  /**
   * The request's body. It is sent as JSON, unless it is text, bytes, `FormData` or
   * `URLSearchParams`.
   */
  readonly body?: unknown;
  readonly headers?: Headers;
}

/** A whole response. A redirect is not followed. */
export interface TestResponse<Body = unknown> {
  readonly status: number;
  readonly headers: Headers;
  readonly bytes: Buffer;
  /** The parsed body if the response is JSON, and otherwise its text. */
  readonly body: Body;
}

/** Calls a test app over a real socket. */
export class TestClient {
  /** @internal */
  constructor(
    private readonly url: string,
    private readonly headers: Headers = {},
  ) {}

  async request<Body = unknown>(
    method: string,
    path: string,
    { body, headers }: TestRequest = {},
  ): Promise<TestResponse<Body>> {
    const isRaw =
      body === undefined ||
      typeof body === 'string' ||
      ArrayBuffer.isView(body) ||
      body instanceof FormData ||
      body instanceof URLSearchParams;
    const requestHeaders = new globalThis.Headers(
      isRaw ? {} : { 'content-type': 'application/json' },
    );
    for (const [name, value] of Object.entries({ ...this.headers, ...headers })) {
      requestHeaders.set(name, value);
    }
    const response = await fetch(this.url + path, {
      method,
      headers: requestHeaders,
      redirect: 'manual',
      body: isRaw ? (body as RequestInit['body']) : JSON.stringify(body),
    });
    const bytes = Buffer.from(await response.arrayBuffer());
    const isJson =
      bytes.length > 0 && /[/+]json\b/.test(response.headers.get('content-type') ?? '');
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      bytes,
      body: (isJson ? JSON.parse(bytes.toString()) : bytes.toString()) as Body,
    };
  }

  get<Body = unknown>(path: string, headers?: Headers): Promise<TestResponse<Body>> {
    return this.request('GET', path, { headers });
  }

  delete<Body = unknown>(path: string, headers?: Headers): Promise<TestResponse<Body>> {
    return this.request('DELETE', path, { headers });
  }

  post<Body = unknown>(
    path: string,
    body?: unknown,
    headers?: Headers,
  ): Promise<TestResponse<Body>> {
    return this.request('POST', path, { body, headers });
  }

  put<Body = unknown>(
    path: string,
    body?: unknown,
    headers?: Headers,
  ): Promise<TestResponse<Body>> {
    return this.request('PUT', path, { body, headers });
  }

  patch<Body = unknown>(
    path: string,
    body?: unknown,
    headers?: Headers,
  ): Promise<TestResponse<Body>> {
    return this.request('PATCH', path, { body, headers });
  }

  /**
   * Opens a WebSocket. If the handshake is refused, it rejects with an `HttpError` that has the
   * response's status.
   */
  socket(path: string, headers?: Headers): Promise<TestSocket> {
    return openSocket(this.url + path, { ...this.headers, ...headers });
  }
}
