// This file answers requests that cannot be read to their end, and so reach no route and no error
// handler.
import { STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { requestIdFor } from '../context/request-id.js';

/** Node has kept these on its sockets since version 0.x, and reading them here costs a request nothing. */
export interface HttpSocket extends Socket {
  readonly parser?: { readonly incoming: IncomingMessage | null } | null;
  readonly _httpMessage?: { readonly headersSent: boolean } | null;
}

/** The status, code and detail of each refusal, keyed by the code of Node's error. */
const REFUSALS: Record<string, readonly [number, string, string] | undefined> = {
  HPE_HEADER_OVERFLOW: [431, 'HEADERS_TOO_LARGE', 'The URL and the headers are too long.'],
  HPE_CHUNK_EXTENSIONS_OVERFLOW: [413, 'BODY_TOO_LARGE', "A chunk's extensions are too long."],
  ERR_HTTP_REQUEST_TIMEOUT: [408, 'REQUEST_TIMEOUT', 'The request took too long to arrive.'],
};
const MALFORMED = [400, 'BAD_REQUEST', 'The request is not valid HTTP.'] as const;

/**
 * A socket stays open this long after a 431. Closing it with unread bytes resets the connection,
 * and the client may then lose the response.
 */
const LINGER_MS = 1000;

function rawProblemResponse(status: number, code: string, detail: string): string {
  const title = STATUS_CODES[status] ?? '';
  const requestId = requestIdFor(undefined);
  const body = JSON.stringify({ type: 'about:blank', title, status, code, detail, requestId });
  return [
    `HTTP/1.1 ${status} ${title}`,
    'Content-Type: application/problem+json',
    `Content-Length: ${body.length}`,
    'Connection: close',
    '',
    body,
  ].join('\r\n');
}

export function refuseUnread(socket: HttpSocket, errorCode = ''): void {
  const [status, code, detail] = REFUSALS[errorCode] ?? MALFORMED;
  // The parser reports each chunk that follows as well.
  if (status === 431 && socket.writableEnded) return;
  if (socket.writable && !socket._httpMessage?.headersSent) {
    socket.write(rawProblemResponse(status, code, detail));
    if (status === 431 && !socket._httpMessage) {
      socket.end();
      setTimeout(() => socket.destroy(), LINGER_MS).unref();
      return;
    }
  }
  socket.destroy();
}
