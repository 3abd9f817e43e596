import type { AddressInfo } from 'node:net';
import express from 'express';
import { prefixes, receiptFor } from '../fixtures.js';
import { isOrder, publicUsers, subjectOf } from './by-hand.js';

const app = express();
app.post('/orders', express.json(), (req, res) => {
  if (isOrder(req.body)) res.status(201).json(receiptFor(req.body));
  else res.sendStatus(400);
});
app.get('/users', (_, res) => res.json(publicUsers()));
app.get('/me', (req, res) => {
  const sub = subjectOf(req.headers.authorization);
  res.status(sub ? 200 : 401).json({ sub });
});
for (const prefix of prefixes()) {
  app.get(`${prefix}/:id`, (req, res) => {
    const id = Number(req.params.id);
    res.status(Number.isInteger(id) ? 200 : 400).json({ id, name: 'thing' });
  });
}
const server = app.listen(0, '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
