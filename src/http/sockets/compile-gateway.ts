import type { WebSocketServer } from 'ws';
import {
  BadRequestError,
  ForbiddenError,
  HttpError,
  MAX_TIMER_MS,
  parseSize,
  parseTimeSpan,
  suggest,
} from '../../core/index.js';
import { parametersOf, type Marker, type Parameter } from '../../invoke/index.js';
import { Field } from '../../model/index.js';
import type { Compilation, PlacedRoute, RouteDefinition } from '../compile/compilation.js';
import { MARKERS_BY_TYPE, methodHandler } from '../compile/method-handler.js';
import type { ResourcePlan } from '../compile/resource-plans.js';
import type { Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import { HandlerCall } from '../pipeline/handler-call.js';
import { isCrossOrigin } from '../security/same-origin.js';
import { library } from '../server/libraries.js';
import { DEFAULT_LIMITS } from '../server/settings.js';
import { Connection } from './connection.js';
import { gatewayMetadata, socketHandlers, type SocketEvent } from './gateway.js';
import { CONNECTION, SocketSession, type SocketPlan } from './socket-session.js';
import { upgradeHeadOf } from './upgrades.js';

const EVENTS: readonly SocketEvent[] = ['connect', 'message', 'disconnect'];
const ENCODINGS = ['json', 'text', 'bytes'];
const SOCKET_TYPES = new Map<unknown, Marker>([
  ...MARKERS_BY_TYPE,
  [Connection, { kind: 'context', pick: (exchange: Exchange) => exchange.get(CONNECTION) }],
]);

const DEFAULT_HEARTBEAT_MS = 30_000;

const isMessage = (parameter: Parameter): boolean =>
  parameter.kind === 'input' && parameter.source === 'body';

function upgrade(
  exchange: Exchange,
  server: WebSocketServer,
  plan: SocketPlan,
  trustedOrigins: readonly string[] | '*' | undefined,
): unknown {
  const { req, response } = exchange;
  const head = upgradeHeadOf(req);
  if (!head) {
    throw new HttpError(426, 'This path takes WebSocket connections.', {
      headers: { upgrade: 'websocket' },
    });
  }
  if (trustedOrigins !== '*' && isCrossOrigin(req, trustedOrigins)) {
    throw new ForbiddenError('Pages of that origin may not connect.', {
      code: 'CROSS_SITE_REQUEST',
    });
  }
  // With this listener the library reports a bad handshake at once, instead of answering it itself.
  const refuse = ({ message }: Error): never => {
    throw new BadRequestError(message, { headers: { 'sec-websocket-version': '13' } });
  };
  const addId = (headers: string[]): unknown =>
    headers.push(`${exchange.host.idHeader}: ${exchange.id}`);
  server.once('wsClientError', refuse).once('headers', addId);
  try {
    server.handleUpgrade(req, req.socket, head, (socket) => {
      exchange.isUpgraded = true;
      new SocketSession(exchange, socket, plan).start();
    });
  } finally {
    server.off('wsClientError', refuse).off('headers', addId);
  }
  return response;
}

const problemReporter =
  ({ site }: PlacedRoute, problems: Compilation['problems']) =>
  (predicate: string, fix: string): void =>
    problems.at(site, 'TENON_INVALID_ROUTE', predicate, fix);

/** Compiles the gateway's method for each event, and lists the parameters that the handshake fills. */
function compileHandlers(
  placed: PlacedRoute,
  { target, providers }: ResourcePlan,
  encoding: SocketPlan['encoding'],
  compilation: Compilation,
): { handlers: SocketPlan['handlers']; handshakeParameters: Parameter[] } {
  const { problems } = compilation;
  const refuse = problemReporter(placed, problems);
  if (socketHandlers(target).length === 0) {
    refuse('has no handlers.', 'Mark a method @OnConnect(), @OnMessage() or @OnDisconnect().');
  }
  const handlers: Partial<Record<SocketEvent, Run>> = {};
  const handshakeParameters: Parameter[] = [];
  for (const event of EVENTS) {
    const [member, duplicate] = socketHandlers(target, event);
    if (duplicate) {
      refuse(`has two handlers for ${event}: ${member} and ${duplicate}.`, 'Keep one.');
    }
    if (member === undefined) continue;
    const parameters = parametersOf(target, member, SOCKET_TYPES, problems).map((parameter) =>
      encoding === 'bytes' && isMessage(parameter)
        ? { ...parameter, shape: Field.json() }
        : parameter,
    );
    if (event !== 'message' && parameters.some(isMessage)) {
      refuse(
        `takes a message in ${member}, where there is none.`,
        'Take it in the @OnMessage() method.',
      );
    }
    handshakeParameters.push(
      ...parameters.filter((parameter) => parameter.kind !== 'inject' && !isMessage(parameter)),
    );
    handlers[event] = new HandlerCall(
      { ...placed, method: 'POST', ...methodHandler(target, member, parameters) },
      providers,
      compilation,
    ).compile();
  }
  return { handlers, handshakeParameters };
}

/** A gateway is a GET route whose handler upgrades, so that all that guards a route guards it too. */
export function compileGateway(
  placed: PlacedRoute,
  resource: ResourcePlan,
  compilation: Compilation,
): RouteDefinition {
  const { models, problems, settings, errors } = compilation;
  const {
    encoding = 'json',
    trustedOrigins,
    messageLimit = DEFAULT_LIMITS.body,
    heartbeat = DEFAULT_HEARTBEAT_MS,
    sends,
  } = gatewayMetadata(resource.target) ?? {};
  const refuse = problemReporter(placed, problems);
  const maxPayload = parseSize(messageLimit);
  const heartbeatMs = parseTimeSpan(heartbeat, 1, MAX_TIMER_MS);
  if (!ENCODINGS.includes(encoding)) {
    refuse(`has the encoding "${encoding}".`, suggest(encoding, ENCODINGS));
  }
  if (maxPayload === undefined || heartbeatMs === undefined) {
    refuse(
      'has a "messageLimit" or "heartbeat" that cannot be used.',
      'Give a size such as "64kb", and a time such as "30s".',
    );
  }

  const { handlers, handshakeParameters } = compileHandlers(
    placed,
    resource,
    encoding,
    compilation,
  );
  const write =
    sends === undefined
      ? models.writers.any
      : models.writers.value(models.field(sends, placed.site));
  const plan: SocketPlan = {
    handlers,
    encoding,
    write,
    errors,
    heartbeatMs: heartbeatMs ?? 0,
    depth: settings.limits?.depth ?? DEFAULT_LIMITS.depth,
  };
  const server = new (library('ws').WebSocketServer)({
    noServer: true,
    clientTracking: false,
    maxPayload,
  });
  return {
    ...placed,
    options: { ...placed.options, hidden: true },
    name: `${resource.name}.socket`,
    summary: undefined,
    isGateway: true,
    // These are checked before the upgrade, so that a bad path or query is a plain 400.
    parameters: handshakeParameters,
    handler: (_, exchange) => upgrade(exchange, server, plan, trustedOrigins),
  };
}
