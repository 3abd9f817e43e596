import type { OutgoingHttpHeaders } from 'node:http';
import type { Exchange } from '../context/exchange.js';

/** Writes a whole response. A content type that the handler has set wins over `type`. */
export function send(
  exchange: Exchange,
  status: number,
  type?: string,
  body?: string | Uint8Array,
): void {
  const { response, id } = exchange;
  const headers: OutgoingHttpHeaders = { [exchange.host.idHeader]: id };
  const hasContent = status !== 204 && status !== 304;
  if (hasContent) {
    if (type !== undefined && !response.hasHeader('content-type')) headers['content-type'] = type;
    headers['content-length'] = body === undefined ? 0 : Buffer.byteLength(body);
  }
  if (exchange.host.traffic.draining) headers.connection = 'close';
  response.writeHead(status, headers);
  response.end(hasContent ? body : undefined);
}
