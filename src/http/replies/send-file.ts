import { realpath, stat } from 'node:fs/promises';
import { basename, join, relative, resolve, sep } from 'node:path';
import { HttpError, NotFoundError } from '../../core/index.js';
import type { Exchange } from '../context/exchange.js';
import type { ReplyBody } from './reply.js';

/** The file's path below the folder, with links followed. Undefined unless it is a visible file inside it. */
async function locate(
  folder: string,
  name: string,
): Promise<[root: string, path: string] | undefined> {
  try {
    const root = await realpath(resolve(folder));
    const file = await realpath(join(root, name));
    const isHidden = (path: string): boolean =>
      path.split(/[\\/]/).some((part) => part.startsWith('.'));
    return !isHidden(name) && file.startsWith(join(root, sep)) && (await stat(file)).isFile()
      ? [root, relative(root, file)]
      : undefined;
  } catch {
    return undefined;
  }
}

export async function sendFile(
  exchange: Exchange,
  { folder, name, options: { download, type } }: ReplyBody & { kind: 'file' },
): Promise<void> {
  const [root, path] = (await locate(folder, name)) ?? [];
  if (path === undefined) throw new NotFoundError('There is no such file.');
  const { res, req } = exchange;
  const declared = type ?? res.getHeader('content-type');
  // Express would take what comes before a slash for a folder, and leave it out.
  if (download) {
    res.attachment(
      download === true ? basename(name) : download.toWellFormed().replace(/[/\\]/g, '_'),
    );
  }
  if (declared) res.setHeader('content-type', declared);
  res.status(exchange.status ?? 200).setHeader('x-content-type-options', 'nosniff');
  // Express would let shared caches keep it, although the route may have guards.
  if (!res.hasHeader('cache-control')) res.setHeader('cache-control', 'private, no-cache');
  await new Promise<void>((done, fail) => {
    exchange.onClosed(done);
    res.sendFile(
      path,
      { root, dotfiles: 'allow' },
      (error?: Error & { status?: number; headers?: Record<string, string> }) => {
        if (!error || req.socket.destroyed) {
          done();
        } else {
          fail(
            error.status !== undefined && error.status < 500
              ? new HttpError(error.status, undefined, { cause: error, headers: error.headers })
              : error,
          );
        }
      },
    );
  });
}
