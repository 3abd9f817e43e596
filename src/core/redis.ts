import type { Cluster, Redis } from 'ioredis';

/**
 * Whether a write reached a replica. A failover can leave a connection open to what is now a
 * replica, and only a new connection finds the new primary.
 */
export const isReadOnlyError = ({ message }: Error): boolean => /\bREADONLY\b/.test(message);

// The next two functions are left out of the declarations, which must not name ioredis, because an
// app may not have it.

/**
 * @internal Whether the server refuses commands whose keys hash to different slots, as any cluster
 * does.
 */
export function hasHashSlots(redis: Redis): Promise<boolean> {
  return redis.exists('tenon:a', 'tenon:b').then(
    () => false,
    (error: unknown) => String(error).includes('CROSSSLOT'),
  );
}

/**
 * @internal Returns a client for the whole cluster if `redis` is connected to one of several nodes,
 * and otherwise undefined.
 */
export async function clusterOf(
  redis: Redis,
  ClusterClient: typeof Cluster,
): Promise<Cluster | undefined> {
  // A server that is no cluster answers with an error.
  const info = await redis.cluster('INFO').catch(() => '');
  if (Number(/cluster_known_nodes:(\d+)/.exec(info)?.[1] ?? 1) === 1) return undefined;
  const { host, port, username, password, tls, commandTimeout, enableOfflineQueue } = redis.options;
  return new ClusterClient([{ host, port }], {
    enableOfflineQueue,
    // A certificate names the host, and not its address.
    dnsLookup: (name, done) => done(null, name),
    redisOptions: {
      username,
      password,
      tls,
      commandTimeout,
      maxRetriesPerRequest: redis.options.maxRetriesPerRequest,
    },
  });
}
