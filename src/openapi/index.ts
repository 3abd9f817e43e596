export { openApiModule } from './openapi-module.js';
export { DEFAULT_TITLE, docsPath, type OpenApiDocument, type OpenApiSettings } from './settings.js';
