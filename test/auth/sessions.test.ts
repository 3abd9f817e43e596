import { ForbiddenError, Tokens } from 'tenonjs';
import { until } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';
import { guarded } from '../support/guarded.js';
import { SECRET } from '../support/secret.js';

const auth = { secret: SECRET, checkRevoked: true };
const codeOf = (attempt: Promise<unknown>) =>
  attempt.then(
    () => 'ok',
    (error) => error.code,
  );

function sessionContract(make: () => Promise<Tokens>) {
  test('a refresh token works once, and its reuse ends that session alone', async () => {
    const tokens = await make();
    const first = await tokens.issue({ sub: 1, permissions: ['a'] });
    const other = await tokens.issue({ sub: 1 });
    const second = await tokens.refresh(first.refreshToken);
    expect((await tokens.verify(second.accessToken)).permissions).toEqual(['a']);
    expect(await codeOf(tokens.refresh(first.refreshToken))).toBe('TOKEN_REUSED');
    expect(
      await Promise.all(
        [
          tokens.refresh(second.refreshToken),
          tokens.verify(second.accessToken),
          tokens.refresh(other.refreshToken),
        ].map(codeOf),
      ),
    ).toEqual(['TOKEN_REVOKED', 'TOKEN_REVOKED', 'ok']);
  });

  test('of ten refreshes at once, one succeeds', async () => {
    const tokens = await make();
    const { refreshToken } = await tokens.issue({ sub: 1 });
    const codes = await Promise.all(
      Array.from({ length: 10 }, () => codeOf(tokens.refresh(refreshToken))),
    );
    expect(codes.filter((code) => !code.startsWith('TOKEN_RE'))).toEqual(['ok']);
  });

  test("one session can be revoked, or all of a user's", async () => {
    const tokens = await make();
    const pairs = await Promise.all(['a', 'a', 'A'].map((sub) => tokens.issue({ sub })));
    const states = () =>
      Promise.all(pairs.map(({ accessToken }) => codeOf(tokens.verify(accessToken))));
    await tokens.revoke(pairs[0].refreshToken);
    expect(await states()).toEqual(['TOKEN_REVOKED', 'ok', 'ok']);
    await tokens.revokeAll('a');
    expect(await states()).toEqual(['TOKEN_REVOKED', 'TOKEN_REVOKED', 'ok']);
  });

  test('a refresh can renew the claims, but not the subject, and a refusal does not use the token up', async () => {
    const tokens = await make();
    const { refreshToken } = await tokens.issue({ sub: 1, permissions: ['old'] });
    await expect(
      tokens.refresh(refreshToken, () => Promise.reject(new ForbiddenError())),
    ).rejects.toThrow(ForbiddenError);
    const renewed = await tokens.refresh(refreshToken, () => ({ sub: 2, permissions: ['new'] }));
    expect(
      await tokens.verify((await tokens.refresh(renewed.refreshToken)).accessToken),
    ).toMatchObject({ sub: '1', permissions: ['new'] });
  });
}

describe('in memory', () => sessionContract(async () => (await guarded(auth)).tokens));

onEachDatabase(({ open }) => {
  sessionContract(async () => (await open({ auth })).app.get(Tokens));

  test('a session outlives its process, and holds no token', async () => {
    const before = await open({ auth });
    const { refreshToken } = await before.app.get(Tokens).issue({ sub: 1 });
    expect(JSON.stringify(await before.sql('SELECT * FROM tenon_sessions'))).not.toContain(
      refreshToken.split('.')[2],
    );
    await before.app.close();
    expect(
      await codeOf(
        (await open({ auth, database: before.database })).app.get(Tokens).refresh(refreshToken),
      ),
    ).toBe('ok');
  });

  test('reuse ends the session although the transaction around it rolls back', async () => {
    const { app, work } = await open({ auth });
    const tokens = app.get(Tokens);
    const first = await tokens.issue({ sub: 1 });
    const second = await tokens.refresh(first.refreshToken);
    expect(await codeOf(work.run(() => tokens.refresh(first.refreshToken)))).toBe('TOKEN_REUSED');
    await until(async () => (await codeOf(tokens.verify(second.accessToken))) === 'TOKEN_REVOKED');
  });

  test('a session of a newer format is refused', async () => {
    const { app, sql } = await open({ auth });
    const { refreshToken } = await app.get(Tokens).issue({ sub: 1 });
    await sql('UPDATE tenon_sessions SET format = 2');
    expect(await codeOf(app.get(Tokens).refresh(refreshToken))).toBe('TENON_NEWER_FORMAT');
  });
});
