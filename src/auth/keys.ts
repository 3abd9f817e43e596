import {
  createPrivateKey,
  createPublicKey,
  createSecretKey,
  randomBytes,
  type KeyObject,
} from 'node:crypto';
import { isProduction, messageOf, readPem, type ProblemList } from '../core/index.js';
import type { Algorithm, AuthSettings } from './settings.js';

/** The app's keys. They are kept as objects, since jsonwebtoken would parse text again for every token. */
export interface Keys {
  readonly algorithm: Algorithm;
  readonly signing: KeyObject | undefined;
  readonly verifying: KeyObject;
  /** Says why a random secret replaces the configured one, if it does. */
  readonly warning?: string;
}

const CURVES: Partial<Record<string, Algorithm>> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
};
const MIN_RSA_BITS = 2048;
const HOW_TO_MAKE_A_SECRET = `Make one with: node -p "crypto.randomBytes(48).toString('base64url')"`;

/** The environment variable through which the processes of one command share their random secret. */
export const RANDOM_SECRET_VARIABLE = 'TENON_STAND_IN_SECRET';

/** RFC 7518, section 3.2, asks for a key at least as long as the hash. */
function weakness(secret: string | undefined, algorithm: Algorithm): string | undefined {
  const minBytes = Number(algorithm.slice(2)) / 8;
  if (!secret) return 'is missing';
  if (Buffer.byteLength(secret) < minBytes) return `is shorter than ${minBytes} bytes`;
  return new Set(secret).size < 8 ? 'has fewer than 8 different characters' : undefined;
}

function secretKeys(
  { secret, algorithm = 'HS256' }: AuthSettings,
  environment: string,
  problems: ProblemList,
): Keys {
  const fault = weakness(secret, algorithm);
  if (fault && isProduction(environment)) {
    problems.at(
      { member: 'auth.secret' },
      'TENON_INVALID_SETTING',
      `${fault}.`,
      HOW_TO_MAKE_A_SECRET,
    );
  }
  const randomSecret = (): string =>
    process.env[RANDOM_SECRET_VARIABLE] ?? randomBytes(64).toString('hex');
  const key = createSecretKey(Buffer.from(fault ? randomSecret() : (secret ?? '')));
  return {
    algorithm,
    signing: key,
    verifying: key,
    warning:
      fault &&
      `auth.secret ${fault}, so a random one is used, and tokens end with this process. ${HOW_TO_MAKE_A_SECRET}`,
  };
}

/** Lists the algorithms that a public key can check. An RSA key under 2,048 bits can check none. */
export function algorithmsFor({
  asymmetricKeyType: type,
  asymmetricKeyDetails: details,
}: KeyObject): Algorithm[] {
  if (type === 'rsa') {
    return (details?.modulusLength ?? 0) >= MIN_RSA_BITS ? ['RS256', 'RS384', 'RS512'] : [];
  }
  const algorithm = CURVES[details?.namedCurve ?? ''];
  return algorithm ? [algorithm] : [];
}

function pairKeys({ privateKey, publicKey, algorithm: requested, secret }: AuthSettings): Keys {
  if (secret !== undefined) throw new Error('there is a secret too');
  const signing = privateKey === undefined ? undefined : createPrivateKey(readPem(privateKey));
  const verifying = createPublicKey(
    publicKey === undefined && signing ? signing : readPem(publicKey),
  );
  if (signing && !createPublicKey(signing).equals(verifying)) {
    throw new Error('the public key is not that of the private key');
  }
  const suitable = algorithmsFor(verifying);
  const algorithm = requested ?? suitable[0];
  if (!algorithm || !suitable.includes(algorithm)) {
    throw new Error(`it does not suit ${requested ?? 'any RS or ES algorithm'}`);
  }
  return { algorithm, signing, verifying };
}

/** Returns undefined if the app only checks an outside issuer's tokens, or after reporting a bad key. */
export function readKeys(
  settings: AuthSettings,
  environment: string,
  problems: ProblemList,
): Keys | undefined {
  const { privateKey, publicKey, algorithm = 'HS256', secret, jwks } = settings;
  if (privateKey === undefined && publicKey === undefined && algorithm.startsWith('HS')) {
    return jwks && secret === undefined ? undefined : secretKeys(settings, environment, problems);
  }
  try {
    return pairKeys(settings);
  } catch (error) {
    const fix =
      'Give "privateKey" or "publicKey" as PEM text or a path: RSA of 2,048 bits or more, or EC on P-256, P-384 or P-521.';
    problems.at(
      { member: "auth's key" },
      'TENON_INVALID_SETTING',
      `cannot be used: ${messageOf(error)}.`,
      fix,
    );
    return undefined;
  }
}
