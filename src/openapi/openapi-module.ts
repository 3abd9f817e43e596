import type { Module, ProblemList } from '../core/index.js';
import { isRoutePlan, Route } from '../http/index.js';
import type { Models } from '../model/index.js';
import { docsRoutes, UNLISTED } from './docs-page.js';
import { writeDocument, type DocumentSettings } from './document.js';
import { DEFAULT_TITLE, docsPath, type OpenApiDocument } from './settings.js';

export interface OpenApiModule extends Module {
  /** Returns a fresh copy of the document each time. */
  document(): OpenApiDocument;
}

export function openApiModule(
  settings: DocumentSettings,
  models: Models,
  problems: ProblemList,
): OpenApiModule {
  const { path = '/openapi.json', title = DEFAULT_TITLE } = settings.openapi ?? {};
  const docs = docsPath(settings.openapi ?? {});
  let json = '';
  const document = (): OpenApiDocument => JSON.parse(json) as OpenApiDocument;

  const documentRoute = Route.get(
    path || '/',
    { ...UNLISTED, name: 'openapi.document' },
    (_, context) => {
      context.setHeader('content-type', 'application/json; charset=utf-8');
      const { baseUrl } = context.req;
      // Mounted inside another app, every path starts with where it is mounted.
      return baseUrl ? JSON.stringify({ servers: [{ url: baseUrl }], ...document() }) : json;
    },
  );

  return {
    name: 'openapi',
    routes: [
      ...(path === false ? [] : [documentRoute]),
      ...(docs === undefined ? [] : docsRoutes(docs, title)),
    ],
    check({ routes }) {
      json = writeDocument(routes.filter(isRoutePlan), settings, models, problems);
    },
    document,
  };
}
