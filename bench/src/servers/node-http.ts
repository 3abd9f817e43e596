import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { prefixes, receiptFor } from '../fixtures.js';
import { isOrder, publicUsers, subjectOf } from './by-hand.js';

const known = new Set(prefixes());

const server = createServer((req, res) => {
  const send = (status: number, value: unknown = {}): void => {
    const text = JSON.stringify(value);
    res
      .writeHead(status, {
        'content-type': 'application/json; charset=utf-8',
        'content-length': Buffer.byteLength(text),
      })
      .end(text);
  };
  const { url = '' } = req;
  if (url === '/users') return send(200, publicUsers());
  if (url === '/me') {
    const sub = subjectOf(req.headers.authorization);
    return send(sub ? 200 : 401, { sub });
  }
  if (url === '/orders') {
    const chunks: Buffer[] = [];
    req.on('data', (chunk: Buffer) => chunks.push(chunk));
    return void req.on('end', () => {
      const order: unknown = JSON.parse(Buffer.concat(chunks).toString());
      if (isOrder(order)) send(201, receiptFor(order));
      else send(400);
    });
  }
  const slash = url.lastIndexOf('/');
  const id = Number(url.slice(slash + 1));
  if (!known.has(url.slice(0, slash))) send(404);
  else send(Number.isInteger(id) ? 200 : 400, { id, name: 'thing' });
}).listen(0, '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
