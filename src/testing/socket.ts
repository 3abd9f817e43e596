import { once } from 'node:events';
import WebSocket from 'ws';
import { HttpError } from '../core/index.js';

/** An open WebSocket. */
export interface TestSocket {
  /** Sends text and bytes as they are, and anything else as JSON. */
  send(message: unknown): void;
  /**
   * Resolves to the next message: bytes, parsed JSON, or else text. It rejects if the socket closes
   * first.
   */
  receive(): Promise<unknown>;
  /** Resolves to the close code, whichever side closes the socket. */
  readonly closed: Promise<number>;
  close(): Promise<number>;
}

function decodeMessage(data: Buffer, isBinary: boolean): unknown {
  try {
    return isBinary ? data : JSON.parse(data.toString());
  } catch {
    return data.toString();
  }
}

/** Opens a WebSocket. It rejects with an `HttpError` if the handshake is refused. */
export async function openSocket(
  url: string,
  headers: Readonly<Record<string, string>>,
): Promise<TestSocket> {
  const socket = new WebSocket(url.replace(/^http/, 'ws'), { headers });
  const unread: unknown[] = [];
  const readers: ((message: unknown) => void)[] = [];
  const closed = new Promise<number>((resolve) => socket.once('close', resolve));
  socket.on('error', () => undefined);
  socket.on('message', (data: Buffer, isBinary) => {
    const message = decodeMessage(data, isBinary);
    const reader = readers.shift();
    if (reader) reader(message);
    else unread.push(message);
  });
  socket.on('unexpected-response', (request, { statusCode = 500 }) => {
    socket.emit('error', new HttpError(statusCode));
    request.destroy();
  });
  await once(socket, 'open');
  return {
    closed,
    send(message) {
      const isRaw = typeof message === 'string' || message instanceof Uint8Array;
      socket.send(isRaw ? message : JSON.stringify(message));
    },
    receive: () =>
      new Promise((resolve, reject) => {
        if (unread.length > 0) return resolve(unread.shift());
        readers.push(resolve);
        void closed.then((code) => reject(new Error(`The socket has closed with ${code}.`)));
      }),
    close() {
      socket.close(1000);
      return closed;
    },
  };
}
