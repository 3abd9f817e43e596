import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../core/index.js';
import { RequestFailure } from '../../storage/storage.js';
import { exactJson, parseExactly } from './exact-json.js';

/** One of `etl.catalogs`. */
export interface CatalogSettings {
  /** Without `/v1`. */
  readonly url: string;
  readonly warehouse?: string | undefined;
  /** A bearer token. */
  readonly token?: string | undefined;
  /** `id:secret`, to get tokens with OAuth 2. */
  readonly credential?: string | undefined;
  /** Where to get them. The catalog's own `/v1/oauth/tokens` by default. */
  readonly tokenUrl?: string | undefined;
  /** `catalog` by default. */
  readonly scope?: string | undefined;
}

export interface Answer {
  readonly status: number;
  readonly body: unknown;
}

const TIMEOUT = 60_000;
const ATTEMPTS = 4;
const TRANSIENT = [429, 500, 502, 503, 504];

/** Speaks to an Iceberg REST catalog. */
export class RestClient {
  #token: Promise<string | undefined> | undefined;
  #prefix: Promise<string> | undefined;

  constructor(
    readonly name: string,
    private readonly settings: CatalogSettings,
  ) {}

  /** It throws for a status that is neither a success nor `expected`. Only a GET is tried again after a server's error. */
  async send(
    method: 'GET' | 'POST',
    path: string,
    body?: object,
    ...expected: number[]
  ): Promise<Answer> {
    const prefix = await (this.#prefix ??= this.#configure()).catch((error: unknown) => {
      this.#prefix = undefined;
      throw error;
    });
    return this.#authorised(method, `${prefix}/${path}`, body, expected);
  }

  async #configure(): Promise<string> {
    const { url, warehouse } = this.settings;
    const root = `${url.replace(/\/+$/, '')}/v1`;
    const query =
      warehouse === undefined ? '' : `?${new URLSearchParams({ warehouse }).toString()}`;
    const { body } = await this.#authorised('GET', `${root}/config${query}`, undefined, []);
    const { defaults, overrides } = body as Partial<Record<string, { prefix?: string }>>;
    return [root, overrides?.prefix ?? defaults?.prefix].filter(Boolean).join('/');
  }

  async #authorised(
    method: string,
    url: string,
    body: object | undefined,
    expected: readonly number[],
  ): Promise<Answer> {
    for (let attempt = 1; ; attempt++) {
      const token = await (this.#token ??= this.#signIn()).catch((error: unknown) => {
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
      const mayPass =
        status === 429 || (method === 'GET' && (status === 0 || TRANSIENT.includes(status)));
      if (hasExpired) this.#token = undefined;
      else if (mayPass && attempt < ATTEMPTS) await sleep(100 * 3 ** attempt * Math.random());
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
    const { access_token: given } = (answer.body ?? {}) as { access_token?: string };
    if (given) return given;
    // A server may repeat the form that it was sent.
    throw this.#failure(answer, secret, /client_secret=([^&]*)/.exec(body.toString())?.[1]);
  }

  /** The status is 0 if there was no answer. */
  async #fetch(url: string, request: RequestInit): Promise<Answer> {
    try {
      const response = await fetch(url, {
        ...request,
        redirect: 'error',
        signal: AbortSignal.timeout(TIMEOUT),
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
    const said = secrets.reduce<string>(
      (text, secret) => (secret ? text.replaceAll(secret, '…') : text),
      messageOf((body as { error?: unknown } | undefined)?.error ?? 'no reason'),
    );
    return new RequestFailure(
      `The catalog "${this.name}" ${status === 0 ? 'has not answered' : `has answered ${status}`}: ${said.slice(0, 500)}`,
      status >= 500
        ? 'The catalog has failed. See its log, and try again when it is back.'
        : 'Check its url, its warehouse and its credential.',
      status,
    );
  }
}
