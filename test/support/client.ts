export interface Reply {
  status: number;
  headers: Record<string, string>;
  text: string;
  body: any;
  /** Each listed error as "field:code". */
  faults: string[];
}

type Headers = Record<string, string>;

export function clientOf(url: string) {
  const send = async (path: string, init: RequestInit = {}): Promise<Reply> => {
    const response = await fetch(url + path, { redirect: 'manual', ...init });
    const text = await response.text();
    const isJson = text !== '' && /[/+]json/.test(response.headers.get('content-type') ?? '');
    const body = isJson ? JSON.parse(text) : text || undefined;
    const faults = body?.errors?.map?.(({ field, code }: any) => `${field}:${code}`) ?? [];
    return {
      status: response.status,
      headers: Object.fromEntries(response.headers),
      text,
      body,
      faults,
    };
  };
  const withBody =
    (method: string) =>
    (path: string, body?: unknown, headers: Headers = {}) =>
      send(path, {
        method,
        body: JSON.stringify(body),
        headers: { 'content-type': 'application/json', ...headers },
      });
  return {
    url,
    send,
    get: (path: string, headers?: Headers) => send(path, { headers }),
    del: (path: string, headers?: Headers) => send(path, { method: 'DELETE', headers }),
    post: withBody('POST'),
    put: withBody('PUT'),
    patch: withBody('PATCH'),
  };
}
