import { Route, type Shape } from 'tenonjs';
import { serve } from './apps.js';

/** Serves a body shape. `check` posts to it, and gives what the handler got beside the reply. */
export async function echo(shape: Shape, options = {}) {
  let received: any;
  const handler = ({ body }: any) => ({ value: (received = body) });
  const server = await serve({
    routes: [Route.post('/', { body: shape }, handler), Route.patch('/', { body: shape }, handler)],
    ...options,
  });
  const check = async (body: unknown, method: 'post' | 'patch' = 'post') => {
    received = undefined;
    return { ...(await server[method]('/', body)), received };
  };
  return Object.assign(check, { app: server.app });
}
