import {
  Body, createApp, CurrentUser, hashPassword, Resource, Route, Tokens, UnauthorizedError, verifyPassword,
  type Claims, type TokenPair,
} from 'tenonjs';

const hashes = new Map([['admin', await hashPassword('kept in a table, really')]]);

@Resource('/session')
class SessionResource {
  constructor(private readonly tokens: Tokens) {}

  @Route.post('/', { rateLimit: { limit: 10, window: '1m' } })
  async signIn(@Body('name') name: string, @Body('password') password: string): Promise<TokenPair> {
    if (!(await verifyPassword(password, hashes.get(name)))) throw new UnauthorizedError();
    return this.tokens.issue({ sub: name, permissions: ['reports:read'] });
  }

  @Route.post('/refresh')
  refresh(@Body('refreshToken') token: string): Promise<TokenPair> {
    return this.tokens.refresh(token);
  }

  @Route.get('/', { permissions: ['reports:read'] })
  show(@CurrentUser() user: Claims): object {
    return { name: user.sub };
  }
}

await createApp({ components: [SessionResource], auth: { secret: process.env.JWT_SECRET } });

process.exit(0);
export {};
