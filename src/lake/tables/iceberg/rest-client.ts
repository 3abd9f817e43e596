import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../core/index.js';
import { RequestFailure } from '../../storage/storage.js';
import { exactJson, parseExactly } from './exact-json.js';

/** The settings of one Iceberg REST catalog in `etl.catalogs`. */
export interface CatalogSettings {
  /** The catalog's base URL, without `/v1`. */
  readonly url: string;
  /** The warehouse to ask the catalog for, if it has several. */
  readonly warehouse?: string | undefined;
  /** A bearer token to send with each request. */
  readonly token?: string | undefined;
  /** Client credentials as `id:secret`, with which to get tokens by OAuth 2. */
  readonly credential?: string | undefined;
  /** The URL that issues those tokens. The default is the catalog's own `/v1/oauth/tokens`. */
  readonly tokenUrl?: string | undefined;
  /** The OAuth 2 scope to ask for. The default is `catalog`. */
  readonly scope?: string | undefined;
}

export interface Answer {
  readonly status: number;
  readonly body: unknown;
}

const REQUEST_TIMEOUT_MS = 60_000;
const MAX_ATTEMPTS = 4;
const TRANSIENT_STATUSES = [429, 500, 502, 503, 504];

/** Speaks to an Iceberg REST catalog. */
export class RestClient {
  #token: Promise<string | undefined> | undefined;
  #prefix: Promise<string> | undefined;

  constructor(
    readonly name: string,
    private readonly settings: CatalogSettings,
  ) {}

  /**
   * Sends a request, and throws for a status that is neither a success nor `expected`. Only a GET
   * is retried after a server error.
   */
  async send(
    method: 'GET' | 'POST',
    path: string,
    body?: object,
    ...expected: number[]
  ): Promise<Answer> {
    this.#prefix ??= this.#configure();
    const prefix = await this.#prefix.catch((error: unknown) => {
      this.#prefix = undefined;
      throw error;
    });
    return this.#sendWithToken(method, `${prefix}/${path}`, body, expected);
  }

  /** Asks the catalog for the prefix of its paths, and returns the URL that they all begin with. */
  async #configure(): Promise<string> {
    const { url, warehouse } = this.settings;
    const root = `${url.replace(/\/+$/, '')}/v1`;
    const query =
      warehouse === undefined ? '' : `?${new URLSearchParams({ warehouse }).toString()}`;
    const { body } = await this.#sendWithToken('GET', `${root}/config${query}`, undefined, []);
    const { defaults, overrides } = body as Partial<Record<string, { prefix?: string }>>;
    return [root, overrides?.prefix ?? defaults?.prefix].filter(Boolean).join('/');
  }

  async #sendWithToken(
    method: string,
    url: string,
    body: object | undefined,
    expected: readonly number[],
  ): Promise<Answer> {
    for (let attempt = 1; ; attempt++) {
      this.#token ??= this.#signIn();
      const token = await this.#token.catch((error: unknown) => {
        this.#token = undefined;
        throw error;
      });
      const headers = {
        'content-type': 'application/json',
        ...(token && { authorization: `Bearer ${token}` }),
      };
      const answer = await this.#fetch(url, { method, headers, body: body && exactJson(body) });
      const { status } = answer;
      if ((status >= 200 && status < 300) || expected.includes(status)) return answer;
      const hasExpired =
        (status === 401 || status === 419) &&
        this.settings.credential !== undefined &&
        attempt === 1;
      const canRetry =
        status === 429 ||
        (method === 'GET' && (status === 0 || TRANSIENT_STATUSES.includes(status)));
      if (hasExpired) this.#token = undefined;
      else if (canRetry && attempt < MAX_ATTEMPTS) await sleep(100 * 3 ** attempt * Math.random());
      else throw this.#failure(answer, token);
    }
  }

  async #signIn(): Promise<string | undefined> {
    const {
      url,
      token,
      credential,
      scope = 'catalog',
      tokenUrl = `${url.replace(/\/+$/, '')}/v1/oauth/tokens`,
    } = this.settings;
    if (credential === undefined) return token;
    const [, id = '', secret = ''] = /^(?:([^:]*):)?(.*)$/s.exec(credential) ?? [];
    const body = new URLSearchParams({
      grant_type: 'client_credentials',
      client_id: id,
      client_secret: secret,
      scope,
    });
    const answer = await this.#fetch(tokenUrl, { method: 'POST', body });
    const { access_token: accessToken } = (answer.body ?? {}) as { access_token?: string };
    if (accessToken) return accessToken;
    // A server may repeat the form that it was sent, so the secret is also hidden in its encoded
    // form.
    const encodedSecret = /client_secret=([^&]*)/.exec(body.toString())?.[1];
    throw this.#failure(answer, secret, encodedSecret);
  }

  /** Makes one request. The answer's status is 0 if the server gave none. */
  async #fetch(url: string, request: RequestInit): Promise<Answer> {
    try {
      const response = await fetch(url, {
        ...request,
        redirect: 'error',
        signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS),
      });
      const text = await response.text();
      return {
        status: response.status,
        body: /^\s*\{/.test(text) ? parseExactly(text) : undefined,
      };
    } catch (error) {
      return { status: 0, body: { error: messageOf((error as Error).cause ?? error) } };
    }
  }

  #failure({ status, body }: Answer, ...secrets: (string | undefined)[]): Error {
    const reason = secrets.reduce<string>(
      (text, secret) => (secret ? text.replaceAll(secret, '…') : text),
      messageOf((body as { error?: unknown } | undefined)?.error ?? 'no reason'),
    );
    const outcome = status === 0 ? 'has not answered' : `has answered ${status}`;
    return new RequestFailure(
      `The catalog "${this.name}" ${outcome}: ${reason.slice(0, 500)}`,
      status >= 500
        ? 'The catalog has failed. See its log, and try again when it is back.'
        : 'Check its url, its warehouse and its credential.',
      status,
    );
  }
}
