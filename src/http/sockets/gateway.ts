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
  /** How messages are encoded. `json` by default. */
  readonly encoding?: 'json' | 'text' | 'bytes';
  /**
   * Other origins whose pages may connect, or `'*'` for all. By default only the app's own origin
   * may.
   */
  readonly trustedOrigins?: readonly string[] | '*';
  /** The largest message that a client may send. 1 MB by default. */
  readonly messageLimit?: Size;
  /**
   * How often to ping a client. A client that has not answered by the next ping is disconnected.
   * 30 s by default.
   */
  readonly heartbeat?: TimeSpan;
  /** The shape of the messages that are sent to a client. Other fields are removed. */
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

function eventDecorator(event: SocketEvent): () => MethodDecorator {
  return () => (target, member) => {
    HANDLERS.ensure(classOf(target), () => []).push([event, String(member)]);
  };
}

/** Runs once the socket is open, before any message is handled. What it returns is sent. */
export const OnConnect = eventDecorator('connect');
/** Runs for each message, one at a time. What it returns is sent. */
export const OnMessage = eventDecorator('message');
/** Runs once, however the connection ended. */
export const OnDisconnect = eventDecorator('disconnect');

/**
 * Injects the message, validated against the parameter's type or against `shape`. An invalid
 * message is answered with an error.
 */
export function Message(...shape: [shape?: Shape]): ParameterDecorator {
  return markParameter({
    kind: 'input',
    source: 'body',
    ...(shape.length > 0 && { shape: shape[0] }),
  });
}

export const gatewayMetadata = (target: Class): SocketOptions | undefined => GATEWAY.get(target);

/**
 * Lists the methods that handle `event`, or any event, from the nearest class that has such
 * methods.
 */
export function socketHandlers(target: Class, event?: SocketEvent): string[] {
  const membersOf = (ancestor: Class): string[] =>
    (HANDLERS.get(ancestor) ?? [])
      .filter(([name]) => event === undefined || name === event)
      .map(([, member]) => member);
  return (
    lineage(target)
      .map(membersOf)
      .find((members) => members.length > 0) ?? []
  );
}
