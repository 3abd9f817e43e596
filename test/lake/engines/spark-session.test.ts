// The client's side of Spark Connect, against a scripted gRPC server. `npm run test:spark` tries the same on Spark.
import grpc from '@grpc/grpc-js';
import protobuf from 'protobufjs';
import { parseAddress } from '../../../src/lake/engines/spark/address.js';
import { openChannel } from '../../../src/lake/engines/spark/channel.js';
import { ANSWERS, PROTOCOL, SERVICE } from '../../../src/lake/engines/spark/protocol.js';
import { ServerSession } from '../../../src/lake/engines/spark/server-session.js';
import { afterTest } from '../../support/apps.js';

const DROPPED = { code: grpc.status.UNAVAILABLE, details: 'Connection dropped' };
const sparkError = (name: string) => ({
  code: grpc.status.INTERNAL,
  details: `[INVALID_HANDLE.${name}]`,
});

/** After a first call that succeeds, each call gets the next list of answers, which may end in an error. */
async function sessionWith(...script: object[][]) {
  const { root } = protobuf.parse(PROTOCOL, { keepCase: true });
  const server = new grpc.Server();
  const calls: string[] = [];
  const replies = [[{}], ...script];
  for (const [method, answerType] of Object.entries(ANSWERS)) {
    function answer(call: any) {
      if (method === 'ReleaseExecute') return call.end();
      calls.push(`${method} ${call.request.lastAnswer ?? ''}`.trim());
      for (const reply of replies.shift()!) {
        if ('code' in reply) return call.emit('error', reply);
        call.write({ serverSession: 'first', ...reply });
      }
      call.end();
    }
    const encode = (message: object) =>
      Buffer.from(root.lookupType(answerType).encode(message).finish());
    const decode = (bytes: Buffer) => root.lookupType(method).decode(bytes);
    server.register(`${SERVICE}/${method}`, answer, encode, decode, 'serverStream');
  }
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) =>
      resolve(bound),
    ),
  );
  const channel = await openChannel(parseAddress(`sc://127.0.0.1:${port}`)!);
  afterTest(() => {
    channel.close();
    server.forceShutdown();
  });
  const session = new ServerSession(channel, new AbortController().signal);
  await session.call('Config', {});
  calls.length = 0;
  return { session, calls };
}

test('a query goes on after its last answer when its stream ends early or drops', async () => {
  const { session, calls } = await sessionWith(
    [{ id: 'a' }],
    [DROPPED],
    [{ id: 'b' }, { id: 'c', complete: {} }],
  );
  expect((await session.execute({})).map(({ id }) => id)).toEqual(['a', 'b', 'c']);
  expect(calls).toEqual(['ExecutePlan', 'ReattachExecute a', 'ReattachExecute a']);
});

test('a query is sent again only if the server has never had it', async () => {
  const { session, calls } = await sessionWith(
    [DROPPED],
    [sparkError('OPERATION_NOT_FOUND')],
    [{ complete: {} }],
  );
  await session.execute({});
  expect(calls).toEqual(['ExecutePlan', 'ReattachExecute', 'ExecutePlan']);
});

test('a query that has failed is not tried again', async () => {
  const { session, calls } = await sessionWith([
    { code: grpc.status.INTERNAL, details: 'Division by zero' },
  ]);
  await expect(session.execute({})).rejects.toThrow('Division by zero');
  expect(calls).toEqual(['ExecutePlan']);
});

test.each([
  ['answers from a new session', [[{ serverSession: 'second', complete: {} }]]],
  ['rejects the old session', [[sparkError('SESSION_CHANGED')]]],
  ['has no session to reattach to', [[DROPPED], [sparkError('SESSION_NOT_FOUND')]]],
])('a restarted server that %s fails the query', async (_, script) => {
  const { session } = await sessionWith(...script);
  await expect(session.execute({})).rejects.toThrow("has lost this step's session");
});
