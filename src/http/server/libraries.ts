import type busboy from 'busboy';
import type compression from 'compression';
import type cors from 'cors';
import type helmet from 'helmet';
import type * as mimeTypes from 'mime-types';
import type * as rateLimiter from 'rate-limiter-flexible';
import type * as ws from 'ws';
import { lazyRequire } from '../../core/index.js';

interface Libraries {
  busboy: typeof busboy;
  compression: typeof compression;
  cors: typeof cors;
  helmet: typeof helmet;
  'mime-types': typeof mimeTypes;
  'rate-limiter-flexible': typeof rateLimiter;
  ws: typeof ws;
}

/** Loads a package when a feature first needs it, so that an app pays only for those it uses. */
export const library = lazyRequire as <Name extends keyof Libraries>(name: Name) => Libraries[Name];
