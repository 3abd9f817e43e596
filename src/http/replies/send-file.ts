import { realpath, stat } from 'node:fs/promises';
import { basename, join, relative, resolve, sep } from 'node:path';
import { HttpError, NotFoundError } from '../../core/index.js';
import type { Exchange } from '../context/exchange.js';
import type { ReplyBody } from './reply.js';

type SendError = Error & { status?: number; headers?: Record<string, string> };

const isHidden = (path: string): boolean =>
  path.split(/[\\/]/).some((part) => part.startsWith('.'));

/** Finds a file below the folder, following links. Returns undefined unless it is visible and inside. */
async function locate(
  folder: string,
  name: string,
): Promise<{ root: string; path: string } | undefined> {
  try {
    const root = await realpath(resolve(folder));
    const file = await realpath(join(root, name));
    if (isHidden(name) || !file.startsWith(join(root, sep))) return undefined;
    return (await stat(file)).isFile() ? { root, path: relative(root, file) } : undefined;
  } catch {
    return undefined;
  }
}

/** Turns a client's mistake, such as a range past the end of the file, into an `HttpError`. */
function fromSendError(error: SendError): Error {
  const { status, headers } = error;
  if (status === undefined || status >= 500) return error;
  return new HttpError(status, undefined, { cause: error, headers });
}

export async function sendFile(
  exchange: Exchange,
  { folder, name, options: { download, type } }: ReplyBody & { kind: 'file' },
): Promise<void> {
  const file = await locate(folder, name);
  if (!file) throw new NotFoundError('There is no such file.');
  const { res, req } = exchange;
  const contentType = type ?? res.getHeader('content-type');
  // Express would take what comes before a slash for a folder, and leave it out.
  if (download) {
    res.attachment(
      download === true ? basename(name) : download.toWellFormed().replace(/[/\\]/g, '_'),
    );
  }
  if (contentType) res.setHeader('content-type', contentType);
  res.status(exchange.status ?? 200).setHeader('x-content-type-options', 'nosniff');
  // Express would let shared caches keep it, although the route may have guards.
  if (!res.hasHeader('cache-control')) res.setHeader('cache-control', 'private, no-cache');
  await new Promise<void>((done, fail) => {
    exchange.onClosed(done);
    res.sendFile(file.path, { root: file.root, dotfiles: 'allow' }, (error?: SendError) => {
      if (!error || req.socket.destroyed) done();
      else fail(fromSendError(error));
    });
  });
}
