import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { messageOf, readPem, type ProblemList } from '../../core/index.js';
import type { ServerSettings } from '../server/settings.js';

export function readTls(
  tls: ServerSettings['tls'],
  problems: ProblemList,
): SecureContextOptions | undefined {
  if (!tls) return undefined;
  try {
    const options = { key: readPem(tls.key), cert: readPem(tls.cert), passphrase: tls.passphrase };
    createSecureContext(options);
    return options;
  } catch (error) {
    problems.at(
      { member: 'server.tls' },
      'TENON_INVALID_SETTING',
      `cannot be used: ${messageOf(error)}`,
      'Give a "key" and its "cert", each as PEM text or as the path of a PEM file.',
    );
    return undefined;
  }
}
