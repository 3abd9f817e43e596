import { createHash } from 'node:crypto';
import { once, type EventEmitter } from 'node:events';
import { isIPv6 } from 'node:net';
import type { Cluster, Redis } from 'ioredis';
import type { RateLimiterAbstract, RateLimiterRes } from 'rate-limiter-flexible';
import {
  clusterOf,
  HttpError,
  isReadOnlyError,
  Logger,
  optionalPeer,
  Token,
  type OnDispose,
  type Provider,
} from '../../core/index.js';
import type { Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';
import type { RateLimit } from '../declare/options.js';
import { library } from '../server/libraries.js';
import type { HttpSettings } from '../server/settings.js';

const REDIS_TIMEOUT_MS = 1000;

/** One IPv6 subscriber has a whole /64, and could otherwise take a new address for each request. */
function networkOf(ip = ''): string {
  const address = ip.replace(/^::ffff:(?=\d+\.)/i, '');
  if (!isIPv6(address)) return address;
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean));
  const groups = [
    ...head,
    ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0'),
    ...tail,
  ];
  return groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16))
    .join(':');
}

/** The counters of one app, in memory or in Redis. */
class RateLimiters implements OnDispose {
  readonly #limiters = new Map<string, RateLimiterAbstract>();

  constructor(private readonly redis: Redis | Cluster | undefined) {}

  /**
   * Returns the limiter for a name. The name is that of the app, resource or route that declares
   * the limit, and is the same on every instance.
   */
  of(name: string, points: number, duration: number): RateLimiterAbstract {
    const existing = this.#limiters.get(name);
    if (existing) return existing;
    const { RateLimiterMemory, RateLimiterRedis } = library('rate-limiter-flexible');
    const options = { points, duration, keyPrefix: `tenon:rate:${name}` };
    const memory = new RateLimiterMemory(options);
    const limiter = this.redis
      ? new RateLimiterRedis({
          ...options,
          storeClient: this.redis,
          insuranceLimiter: memory,
          rejectIfRedisNotReady: true,
        })
      : memory;
    this.#limiters.set(name, limiter);
    return limiter;
  }

  onDispose(): void {
    this.redis?.disconnect();
  }
}

async function connect(url: string, logger: Logger): Promise<Redis | Cluster> {
  const ioredis = await optionalPeer('ioredis', 'A rate limit in Redis', () => import('ioredis'));
  let isDown = false;
  const onError = ({ message }: Error): void => {
    if (!isDown) {
      logger.warn(
        `Redis cannot be reached, so each instance counts requests by itself: ${message}`,
      );
    }
    isDown = true;
  };
  const whenReady = async (client: EventEmitter): Promise<void> => {
    client.on('ready', () => (isDown = false)).on('error', onError);
    await once(client, 'ready').catch(() => undefined);
  };
  const redis = new ioredis.Redis(url, {
    enableOfflineQueue: false,
    commandTimeout: REDIS_TIMEOUT_MS,
    connectTimeout: 5 * REDIS_TIMEOUT_MS,
    maxRetriesPerRequest: 0,
    reconnectOnError(error) {
      if (/^(MOVED|CLUSTERDOWN)/.test(error.message) || isReadOnlyError(error)) onError(error);
      return isReadOnlyError(error);
    },
  });
  await whenReady(redis);
  const cluster = redis.status === 'ready' ? await clusterOf(redis, ioredis.Cluster) : undefined;
  if (!cluster) return redis;
  redis.disconnect();
  await whenReady(cluster);
  return cluster;
}

export const RATE_LIMITERS = new Token<RateLimiters>('The rate limits');

export function rateLimitersProvider({ rateLimit: { redis } = {} }: HttpSettings): Provider {
  return {
    provide: RATE_LIMITERS,
    inject: [Logger],
    useFactory: async (logger: Logger) =>
      new RateLimiters(redis === undefined ? undefined : await connect(redis, logger)),
  };
}

async function keyOf(exchange: Exchange, by: RateLimit['by']): Promise<string> {
  let key: unknown;
  if (typeof by === 'function') key = await by(exchange);
  else if (by === 'user') key = exchange.user?.sub;
  if (key === undefined || key === null || key === '') return networkOf(exchange.ip).slice(0, 64);
  // The key is hashed, because it may be long, or a secret such as an API key.
  return createHash('sha256').update(JSON.stringify(key)).digest('base64url');
}

export function rateLimitStep(
  limiter: () => RateLimiterAbstract,
  { limit, by }: RateLimit,
  next: Run,
): Run {
  return async (exchange) => {
    const outcome = await limiter()
      .consume(await keyOf(exchange, by))
      .catch((refusal: unknown) => refusal as RateLimiterRes | Error);
    if (!('consumedPoints' in outcome)) throw outcome;
    const reset = String(Math.max(1, Math.ceil(outcome.msBeforeNext / 1000)));
    const isRefused = outcome.consumedPoints > limit;
    // Under several limits, the headers describe the one with the fewest requests left.
    const fewestLeft = Number(exchange.response.getHeader('ratelimit-remaining') ?? Infinity);
    if (isRefused || outcome.remainingPoints < fewestLeft) {
      const headers = {
        'ratelimit-limit': limit,
        'ratelimit-remaining': outcome.remainingPoints,
        'ratelimit-reset': reset,
      };
      for (const [name, value] of Object.entries(headers)) exchange.setHeader(name, value);
    }
    if (isRefused) {
      throw new HttpError(429, `There have been too many requests. Try again in ${reset} s.`, {
        headers: { 'retry-after': reset },
      });
    }
    return next(exchange);
  };
}
