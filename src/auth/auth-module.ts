import { Logger, Token, type Module, type ProblemList, type Provider } from '../core/index.js';
import {
  DEFAULT_DATABASE,
  Repository,
  tableOf,
  unitOfWorkOf,
  type Attach,
  type DataModule,
  type UnitOfWork,
} from '../data/index.js';
import type { Interceptor } from '../http/index.js';
import { Authenticator } from './authenticator.js';
import { guardProvider } from './guard-providers.js';
import { GuardToken } from './guards.js';
import { readKeys, type Keys } from './keys.js';
import { routeAuth } from './route-auth.js';
import { Session, sessionsInMemory, storedSessions, type SessionStore } from './sessions.js';
import type { AuthSettings } from './settings.js';
import type { TokenService } from './token-service.js';
import { Tokens } from './tokens.js';

export interface AuthModule extends Module {
  readonly intercept: Interceptor;
}

const SERVICE = new Token<TokenService>('auth');

const LOOPBACK_HOSTS = ['localhost', '127.0.0.1', '[::1]'];

function isSecureUrl(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { protocol, hostname } = new URL(url);
  return protocol === 'https:' || (protocol === 'http:' && LOOPBACK_HOSTS.includes(hostname));
}

function checkJwks({ jwks }: AuthSettings, problems: ProblemList): void {
  if (!jwks) return;
  if (isSecureUrl(jwks.url) && jwks.issuer && jwks.audience) return;
  // Without an audience, a token that the issuer made for any other service would be accepted.
  problems.at(
    { member: 'auth.jwks' },
    'TENON_INVALID_SETTING',
    'needs an HTTPS "url", an "issuer" and an "audience".',
    'Give all three.',
  );
}

/**
 * Provides tokens and guards. Only an app that sets `auth`, or has a route that needs a token,
 * loads jsonwebtoken.
 */
export function authModule(
  configured: AuthSettings | undefined,
  environment: string,
  data: DataModule,
  problems: ProblemList,
): AuthModule {
  const settings = configured ?? {};
  const isVerifierOnly =
    (settings.jwks ?? settings.publicKey) !== undefined &&
    (settings.secret ?? settings.privateKey) === undefined;

  const serviceProvider = (): Provider => {
    checkJwks(settings, problems);
    const keys: Keys | undefined = readKeys(settings, environment, problems);
    // A service with only the public key looks sessions up in the database that it shares with their issuer.
    const needsIssuersSessions =
      isVerifierOnly && settings.publicKey !== undefined && settings.checkRevoked === true;
    const isStored = data.has(DEFAULT_DATABASE) && (!isVerifierOnly || needsIssuersSessions);
    // `stored` is a rest parameter because the boot wants a token for each named parameter.
    const useFactory = async (
      logger: Logger,
      ...stored: [Attach, UnitOfWork] | []
    ): Promise<TokenService> => {
      // The imports run one by one, because Jest's loader fails on imports that overlap and share a module.
      const { Signer } = await import('./signer.js');
      const { TokenService } = await import('./token-service.js');
      const [attach, unitOfWork] = stored;
      const sessions: SessionStore =
        attach && unitOfWork
          ? storedSessions(attach(new Repository<Session>()), unitOfWork)
          : sessionsInMemory();
      if (needsIssuersSessions && !isStored) {
        logger.warn(
          'auth.checkRevoked needs the database of the service that issues the tokens. Without it, every session counts as ended',
        );
      }
      if (keys?.warning) logger.warn(keys.warning);
      return new TokenService(settings, new Signer(settings, keys), sessions);
    };
    return {
      provide: SERVICE,
      inject: [Logger, ...(isStored ? [tableOf(Session), unitOfWorkOf()] : [])],
      useFactory,
    };
  };

  const provide: Module['provide'] = (token) => {
    if (token === SERVICE) return serviceProvider();
    if (token === Tokens) return { provide: token, useExisting: SERVICE };
    if (token === Authenticator) {
      return {
        provide: token,
        inject: [SERVICE],
        useFactory: (tokens: TokenService) => new Authenticator(settings, tokens),
      };
    }
    return token instanceof GuardToken ? guardProvider(token, problems) : undefined;
  };

  return {
    name: 'auth',
    routeOptions: ['auth', 'permissions', 'anyPermission'],
    providers: configured ? [{ provide: Tokens, useExisting: SERVICE }] : [],
    provide,
    intercept: (route) => routeAuth(route, settings, problems),
  };
}
