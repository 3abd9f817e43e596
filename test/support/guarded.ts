import {
  CurrentUser,
  Resource,
  Route,
  Tokens,
  type AppOptions,
  type AuthSettings,
  type Claims,
} from 'tenonjs';
import { serve } from './apps.js';
import { bearer, SECRET } from './secret.js';

@Resource('/me', { auth: true })
export class Me {
  @Route(['GET', 'POST'], '/') show(@CurrentUser() user: Claims) {
    return user;
  }
  @Route.get('/maybe', { auth: 'optional' }) maybe(@CurrentUser('sub') sub?: string) {
    return { sub };
  }
}

/** An app with one guarded route. `outcome` is a token's subject, or the code of its refusal. */
export async function guarded(auth: AuthSettings = { secret: SECRET }, options: AppOptions = {}) {
  const server = await serve({ components: [Me], auth, ...options });
  const outcome = async (token: string) => {
    const { body } = await server.get('/me', bearer(token));
    return body.sub ?? body.code;
  };
  return { ...server, tokens: server.app.get(Tokens), outcome };
}
