import assert from 'node:assert/strict';
import { createApp, Route, Tokens, type Claims, type NewClaims, type TokenPair } from 'tenonjs';

class FakeTokens extends Tokens {
  async issue({ sub }: NewClaims): Promise<TokenPair> {
    return { accessToken: `access-${sub}`, refreshToken: `refresh-${sub}` };
  }

  async refresh(refreshToken: string): Promise<TokenPair> {
    return { accessToken: 'renewed', refreshToken };
  }

  async revoke(): Promise<void> {}

  async revokeAll(): Promise<void> {}

  async sign({ sub }: NewClaims): Promise<string> {
    return `signed-${sub}`;
  }

  async verify(token: string): Promise<Claims> {
    return { sub: token, permissions: [] };
  }
}

const app = await createApp({
  providers: [{ provide: Tokens, useClass: FakeTokens }],
  routes: [Route.post('/in', { inject: { tokens: Tokens } }, ({ tokens }) => tokens.issue({ sub: 7 }))],
});
const response = await fetch(`${await app.listen({ port: 0 })}/in`, { method: 'POST' });
assert.deepEqual(await response.json(), { accessToken: 'access-7', refreshToken: 'refresh-7' });
await app.close();
