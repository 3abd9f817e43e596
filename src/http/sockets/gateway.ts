import {
  classOf,
  lineage,
  MetadataKey,
  type Class,
  type Size,
  type TimeSpan,
} from '../../core/index.js';
import { markParameter } from '../../invoke/index.js';
import type { Shape } from '../../model/index.js';
import type { ResourceOptions } from '../declare/options.js';
import { Resource } from '../declare/resource.js';

interface SocketOptions {
  /** What the messages are. `json` by default. */
  readonly encoding?: 'json' | 'text' | 'bytes';
  /** Other origins whose pages may connect, or `'*'` for all. By default only the app's own. */
  readonly trustedOrigins?: readonly string[] | '*';
  /** The largest message that a client may send. 1 MB by default. */
  readonly messageLimit?: Size;
  /** How often to ping. A client that has not answered by the next one is dropped. 30 s by default. */
  readonly heartbeat?: TimeSpan;
  /** What each message to a client is cut down to. */
  readonly sends?: Shape;
}

/** Options of `@Gateway`. Those of a resource, such as `auth` and `guards`, apply before the upgrade. */
export interface GatewayOptions extends SocketOptions, ResourceOptions {}

export type SocketEvent = 'connect' | 'message' | 'disconnect';

const GATEWAY = new MetadataKey<SocketOptions>('gateway');
const HANDLERS = new MetadataKey<[SocketEvent, string][]>('socket-handlers');

/**
 * Serves WebSockets at a path. Each connection has a scope of its own.
 *
 * @example
 * @Gateway('/echo', { encoding: 'text' })
 * class Echo {
 *   @OnMessage() echo(@Message() text: string) { return text; }
 * }
 */
export function Gateway(
  path: string,
  { encoding, trustedOrigins, messageLimit, heartbeat, sends, ...options }: GatewayOptions = {},
): (target: Class) => void {
  return (target) => {
    Resource(path, options)(target);
    GATEWAY.set(target, { encoding, trustedOrigins, messageLimit, heartbeat, sends });
  };
}

function on(event: SocketEvent): () => MethodDecorator {
  return () => (target, member) =>
    void HANDLERS.ensure(classOf(target), () => []).push([event, String(member)]);
}

/** Runs once the socket is open, before any message is handled. What it returns is sent. */
export const OnConnect = on('connect');
/** Runs for each message, one at a time. What it returns is sent. */
export const OnMessage = on('message');
/** Runs once, however the connection ended. */
export const OnDisconnect = on('disconnect');

/** The message, as the parameter's type or as the given shape. A bad one is answered with an error. */
export function Message(...shape: [shape?: Shape]): ParameterDecorator {
  return markParameter({
    kind: 'input',
    source: 'body',
    ...(shape.length > 0 && { shape: shape[0] }),
  });
}

export const gatewayMetadata = (target: Class): SocketOptions | undefined => GATEWAY.get(target);

/** The methods for each event, from the nearest class that has any. */
export function socketHandlers(target: Class, event?: SocketEvent): string[] {
  const own = (ancestor: Class): string[] =>
    (HANDLERS.get(ancestor) ?? [])
      .filter(([name]) => event === undefined || name === event)
      .map(([, member]) => member);
  return (
    lineage(target)
      .map(own)
      .find((members) => members.length > 0) ?? []
  );
}
