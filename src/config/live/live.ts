import type { SecretsManagerClient } from '@aws-sdk/client-secrets-manager';
import { optionalPeer, parseJson, Secret } from '../../core/index.js';
import { readText } from '../read-file.js';
import { memberOf } from '../state.js';
import { LiveValue, type LiveOptions } from './live-value.js';

/** Options of `Live.awsSecret`. */
export interface AwsSecretOptions extends LiveOptions<Secret> {
  /** The key to read from a secret that holds JSON. */
  readonly key?: string;
  /**
   * Options of the SDK's client, such as `region` and `endpoint`. By default the SDK finds its own.
   */
  readonly client?: Readonly<Record<string, unknown>>;
}

const SDK = '@aws-sdk/client-secrets-manager';

function secretOf(value: unknown, name: string): Secret {
  if ((typeof value === 'string' && value !== '') || typeof value === 'number') {
    return new Secret(String(value));
  }
  throw new Error(`The secret ${name} is missing, empty or not text.`);
}

/**
 * Makes values that are fetched lazily and cached.
 *
 * @example
 * const apiKey = Live.file('/run/secrets/api-key');
 * const key = (await apiKey.get()).reveal();
 */
export const Live = {
  from: <T>(
    fetch: (signal: AbortSignal) => T | Promise<T>,
    options: LiveOptions<NoInfer<T>> = {},
  ): LiveValue<T> => new LiveValue<T>((_, signal) => fetch(signal), options),

  /** Makes a live value that is fetched and cached separately for each key, such as a tenant. */
  keyed: <T, K extends string | number>(
    fetch: (key: K, signal: AbortSignal) => T | Promise<T>,
    options: LiveOptions<NoInfer<T>> = {},
  ): LiveValue<T, K> => new LiveValue(fetch, options),

  /** Reads a secret from a file, such as a mounted secret, without its last line break. */
  file: (path: string, options: LiveOptions<Secret> = {}): LiveValue<Secret> =>
    new LiveValue<Secret>(
      async () => secretOf((await readText(path)).replace(/\r?\n$/, ''), path),
      options,
    ),

  /**
   * Reads a secret from AWS Secrets Manager, by its name or ARN. It needs the package
   * `@aws-sdk/client-secrets-manager`.
   */
  awsSecret(
    id: string,
    { key, client: settings, ...options }: AwsSecretOptions = {},
  ): LiveValue<Secret> {
    let client: SecretsManagerClient | undefined;
    return new LiveValue<Secret>(async (_, abortSignal) => {
      const sdk = await optionalPeer(
        SDK,
        'A secret in AWS',
        () => import('@aws-sdk/client-secrets-manager'),
      );
      client ??= new sdk.SecretsManagerClient({ ...settings });
      const { SecretString: text } = await client.send(
        new sdk.GetSecretValueCommand({ SecretId: id }),
        { abortSignal },
      );
      return key === undefined
        ? secretOf(text, id)
        : secretOf(memberOf(parseJson(text ?? ''), key), `${id} (key ${key})`);
    }, options);
  },
};
