import { SECRET } from './secret.js';
import { launch } from './processes.js';

/** A sample, as a real process. */
export async function store(url = 'sqlite::memory:', env = {}, sample = 'store') {
  const running = launch(['scripts/start.js', sample], {
    env: { DATABASE_URL: url, JWT_SECRET: SECRET, ...env },
  });
  return { ...running, ...(await running.listening()) };
}

export type Store = Awaited<ReturnType<typeof store>>;

/** Registers, activates with the token from the log, and signs in. */
export async function account({ post, printed }: Store, name: string) {
  const credentials = { email: `${name}@example.com`, password: 'a long passphrase' };
  await post('/accounts/register', { ...credentials, name });
  const [, token] = await printed(new RegExp(`"to":"${name}@example.com","msg":"[^"]+: (.+?)"`));
  await post('/accounts/activate', { token });
  const { accessToken, refreshToken } = (await post('/accounts/sign-in', credentials)).body;
  return { accessToken, refreshToken, headers: { authorization: `Bearer ${accessToken}` } };
}
