import { randomUUID } from 'node:crypto';
import {
  andThen,
  parseTimeSpan,
  type Claims,
  type MaybePromise,
  type TimeSpan,
} from '../core/index.js';
import type { Session, SessionStore } from './sessions.js';
import type { AuthSettings } from './settings.js';
import { ACCESS, type Signer } from './signer.js';
import { Tokens, type NewClaims, type TokenPair } from './tokens.js';

const REFRESH = 'refresh';

/** The prefix keeps a purpose from ever naming one of Tenon's own kinds. */
const kindOf = (purpose: string | undefined): string =>
  purpose === undefined ? ACCESS : `for.${purpose}`;

function normalised({ sub, permissions = [], sid: _, ...rest }: NewClaims): Claims {
  const hasSubject = (typeof sub === 'string' && sub !== '') || Number.isFinite(sub);
  if (!hasSubject || !Array.isArray(permissions)) {
    throw new TypeError('A token needs a "sub", and "permissions" must be a list.');
  }
  return { ...rest, sub: String(sub), permissions };
}

export class TokenService extends Tokens {
  readonly #accessLifetime: TimeSpan;
  readonly #refreshLifetime: number;

  constructor(
    private readonly settings: AuthSettings,
    private readonly signer: Signer,
    private readonly sessions: SessionStore,
  ) {
    super();
    this.#accessLifetime = settings.accessLifetime ?? '15m';
    this.#refreshLifetime = parseTimeSpan(settings.refreshLifetime ?? '30d') ?? 0;
  }

  async issue(claims: NewClaims): Promise<TokenPair> {
    const { session, pair } = this.#newGeneration(randomUUID(), 1, normalised(claims));
    await this.sessions.add(session);
    return pair;
  }

  async refresh(
    refreshToken: string,
    renew?: (claims: Claims) => NewClaims | Promise<NewClaims>,
  ): Promise<TokenPair> {
    const { sid, gen } = this.signer.verify(REFRESH, refreshToken);
    const session = await this.#liveSession(sid);
    if (session.generation === gen) {
      const claims = JSON.parse(session.claims) as Claims;
      const renewed = (await renew?.(claims)) ?? claims;
      const next = this.#newGeneration(
        session.id,
        session.generation + 1,
        normalised({ ...renewed, sub: claims.sub }),
      );
      if (await this.sessions.advance(next.session)) return next.pair;
    }
    await this.sessions.end({ id: session.id }, true);
    throw this.signer.refusal(
      'This refresh token has been used before, so its session has ended.',
      'TOKEN_REUSED',
    );
  }

  async revoke(refreshToken: string): Promise<void> {
    const ignoreExpiration = true;
    const { sid } = this.signer.verify(REFRESH, refreshToken, ignoreExpiration);
    await this.sessions.end({ id: String(sid) });
  }

  async revokeAll(sub: string | number): Promise<void> {
    await this.sessions.end({ subject: normalised({ sub }).sub });
  }

  sign(
    claims: NewClaims,
    { purpose, lifetime = this.#accessLifetime }: { purpose?: string; lifetime?: TimeSpan } = {},
  ): Promise<string> {
    return Promise.resolve().then(() =>
      this.signer.sign(kindOf(purpose), normalised(claims), lifetime),
    );
  }

  async verify(token: string, { purpose }: { purpose?: string } = {}): Promise<Claims> {
    return purpose === undefined
      ? this.verifyAccess(token)
      : this.signer.verify(kindOf(purpose), token);
  }

  /** Checks an access token. It makes no promise unless it has to ask the issuer or the database. */
  verifyAccess(token: string): MaybePromise<Claims> {
    const { checkRevoked, jwks } = this.settings;
    const claims = this.signer.verifyAccess(token);
    if (!checkRevoked) return claims;
    return andThen(claims, (verified) => {
      const isFromOutside = jwks && verified.iss === jwks.issuer;
      if (verified.sid === undefined || isFromOutside) return verified;
      return this.#liveSession(verified.sid).then(() => verified);
    });
  }

  async #liveSession(id: unknown): Promise<Session> {
    const session = await this.sessions.find(String(id));
    if (session) return session;
    throw this.signer.refusal('The session has ended.', 'TOKEN_REVOKED');
  }

  #newGeneration(
    id: string,
    generation: number,
    claims: Claims,
  ): { session: Session; pair: TokenPair } {
    const accessToken = this.signer.sign(ACCESS, { ...claims, sid: id }, this.#accessLifetime);
    const refreshToken = this.signer.sign(
      REFRESH,
      { sub: claims.sub, sid: id, gen: generation },
      this.#refreshLifetime,
    );
    const session = {
      id,
      generation,
      subject: claims.sub,
      claims: JSON.stringify(claims),
      expiresAt: new Date(Date.now() + this.#refreshLifetime),
    };
    return { session, pair: { accessToken, refreshToken } };
  }
}
