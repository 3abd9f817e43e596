import type { ClientReadableStream } from '@grpc/grpc-js';
import { requirePeer } from '../../../core/index.js';
import type { Address } from './address.js';
import { ANSWERS, PROTOCOL, SERVICE, type Answer, type Method } from './protocol.js';

/** Spark has the same limit. */
const MAX_MESSAGE_BYTES = 128 * 1024 * 1024;
const PURPOSE = 'Spark';

/** A connection to a Spark Connect server, which all of an app's sessions share. */
export interface Channel {
  readonly host: string;
  /** Resolves to all the answers. It rejects with gRPC's error. */
  call(method: Method, session: string, request: object, signal?: AbortSignal): Promise<Answer[]>;
  /** Gives the answers as they come. It throws gRPC's error. */
  stream(
    method: Method,
    session: string,
    request: object,
    signal?: AbortSignal,
  ): AsyncIterable<Answer>;
  /** Returns the values of the first column of a batch. */
  texts(batch: Uint8Array): string[];
  close(): void;
}

export async function openChannel({ host, isSecure, user, headers }: Address): Promise<Channel> {
  const grpc = await requirePeer<typeof import('@grpc/grpc-js')>('@grpc/grpc-js', PURPOSE);
  const protobuf = await requirePeer<typeof import('protobufjs')>('protobufjs@7', PURPOSE);
  const arrow = await requirePeer<typeof import('apache-arrow')>('apache-arrow', PURPOSE);
  const { root } = protobuf.parse(PROTOCOL, { keepCase: true });
  const client = new grpc.Client(
    host,
    isSecure ? grpc.credentials.createSsl() : grpc.credentials.createInsecure(),
    {
      'grpc.max_receive_message_length': MAX_MESSAGE_BYTES,
      // A server that has vanished would otherwise be waited for without end. It refuses more frequent pings.
      'grpc.keepalive_time_ms': 330_000,
      // A query whose connection has dropped waits for this channel to connect again.
      'grpc.max_reconnect_backoff_ms': 2000,
    },
  );
  const metadata = grpc.Metadata.fromHttp2Headers(headers);

  function send(method: Method, request: object): ClientReadableStream<Answer> {
    const requestType = root.lookupType(method);
    const answerType = root.lookupType(ANSWERS[method]);
    // On the wire, a single answer is a stream of one.
    return client.makeServerStreamRequest(
      `${SERVICE}/${method}`,
      (message: object) => Buffer.from(requestType.encode(message).finish()),
      (bytes) => answerType.toObject(answerType.decode(bytes), { oneofs: true }) as Answer,
      request,
      metadata,
    );
  }

  const stream: Channel['stream'] = async function* (method, session, request, signal) {
    signal?.throwIfAborted();
    const answers = send(method, { session, user: { id: user }, ...request });
    const cancel = (): void => answers.cancel();
    signal?.addEventListener('abort', cancel);
    try {
      yield* answers;
    } finally {
      signal?.removeEventListener('abort', cancel);
    }
  };

  return {
    host,
    stream,
    async call(...parameters) {
      const answers: Answer[] = [];
      for await (const answer of stream(...parameters)) answers.push(answer);
      return answers;
    },
    texts: (batch) => [...(arrow.tableFromIPC(batch).getChildAt(0) ?? [])] as string[],
    close: () => client.close(),
  };
}
