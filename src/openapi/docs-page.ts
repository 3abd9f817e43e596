import { readFile } from 'node:fs/promises';
import escapeHtml from 'escape-html';
import { lazyRequire, NotFoundError, type RouteDeclaration } from '../core/index.js';
import { joinPaths, Route } from '../http/index.js';

const SCRIPT = 'text/javascript; charset=utf-8';
const ASSET_TYPES = new Map([
  ['swagger-ui.css', 'text/css; charset=utf-8'],
  ['swagger-ui-bundle.js', SCRIPT],
  ['favicon-32x32.png', 'image/png'],
  ['start.js', SCRIPT],
]);

// This script is served as a file, because a Content-Security-Policy usually forbids inline
// scripts.
const START_SCRIPT = `const root = document.getElementById('docs');
SwaggerUIBundle({ domNode: root, url: root.dataset.url, deepLinking: true, validatorUrl: null });
`;

function page(title: string, documentUrl: string, assetUrl: (file: string) => string): string {
  const asset = (file: string): string => escapeHtml(assetUrl(file));
  return `<!doctype html>
<html lang="en">
  <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <title>${escapeHtml(title)}</title>
    <link rel="icon" href="${asset('favicon-32x32.png')}">
    <link rel="stylesheet" href="${asset('swagger-ui.css')}">
  </head>
  <body>
    <div id="docs" data-url="${escapeHtml(documentUrl)}"></div>
    <script src="${asset('swagger-ui-bundle.js')}"></script>
    <script src="${asset('start.js')}"></script>
  </body>
</html>
`;
}

/**
 * The document and its page have these options, so that they are public and not documented
 * themselves.
 */
export const UNLISTED = {
  hidden: true,
  prefix: false,
  envelope: false,
  rateLimit: false,
  auth: false,
  appGuards: false,
} as const;

/**
 * Returns the routes of Swagger UI. It is served from its npm package, so that the page needs no
 * network.
 */
export function docsRoutes(path: string, title: string): RouteDeclaration[] {
  return [
    Route.get(path, { ...UNLISTED, name: 'openapi.docs' }, (_, context) => {
      context.setHeader('content-type', 'text/html; charset=utf-8');
      return page(title, context.urlFor('openapi.document'), (file) =>
        context.urlFor('openapi.asset', { file }),
      );
    }),
    Route.get(
      joinPaths(path, 'assets/:file'),
      { ...UNLISTED, name: 'openapi.asset' },
      ({ params: { file = '' } }, context) => {
        const type = ASSET_TYPES.get(file);
        if (type === undefined) throw new NotFoundError();
        context.setHeader('content-type', type);
        context.setHeader('cache-control', 'max-age=3600');
        return file === 'start.js'
          ? START_SCRIPT
          : readFile(lazyRequire.resolve(`swagger-ui-dist/${file}`));
      },
    ),
  ];
}
