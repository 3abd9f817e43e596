import { once } from 'node:events';
import { request, type IncomingMessage, type RequestOptions } from 'node:http';
import WebSocket from 'ws';
import { afterTest, until } from './apps.js';

/** A response that is read as it comes. Unlike fetch, it sends the path and headers exactly as given. */
export async function listen(url: string, options: RequestOptions = {}, body?: string) {
  const outgoing = request(url, options)
    .on('error', () => undefined)
    .end(body);
  afterTest(() => outgoing.destroy());
  const [response] = (await once(outgoing, 'response')) as [IncomingMessage];
  let text = '';
  response.on('data', (chunk) => (text += chunk)).on('error', () => undefined);
  const ended = new Promise<string>((resolve) => response.on('close', () => resolve(text)));
  return {
    response,
    status: response.statusCode,
    ended,
    received: (part: string) => until(() => text.includes(part)),
    leave: () => outgoing.destroy(),
  };
}

/** `opened` is 101, or the status of the refusal. */
export function socketTo(url: string, options: WebSocket.ClientOptions = {}) {
  const socket = new WebSocket(url.replace('http', 'ws'), options).on('error', () => undefined);
  afterTest(() => socket.terminate());
  const messages: any[] = [];
  socket.on('message', (data, isBinary) => messages.push(isBinary ? data : String(data)));
  const opened = new Promise((resolve) =>
    socket
      .on('open', () => resolve(101))
      .on('unexpected-response', (_, response) => resolve(response.statusCode)),
  );
  const closed = new Promise((resolve) => socket.on('close', resolve));
  const next = () => until(() => messages.length > 0).then(() => messages.shift());
  return { socket, opened, closed, next };
}
