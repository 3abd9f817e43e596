// Writes the OpenAPI document from the routes' plans, and serves it with the `/docs` page. It may
// use layers 1 to 4 and other features.

export { openApiModule } from './openapi-module.js';
export { DEFAULT_TITLE, docsPath, type OpenApiDocument, type OpenApiSettings } from './settings.js';
