/** The `openapi` settings. */
export interface OpenApiSettings {
  readonly title?: string;
  /** The version of your API. */
  readonly version?: string;
  readonly description?: string;
  /** Where the document is served: `/openapi.json` by default, or `false` for nowhere. */
  readonly path?: string | false;
  /** Where the interactive page is served: `/docs` by default, or `false` for nowhere. */
  readonly docs?: string | false;
  /** Keys to merge into the document, such as `servers` or `info.contact`. `null` removes a key. */
  readonly extend?: Readonly<Record<string, unknown>>;
}

/** An OpenAPI 3.1 document, as plain JSON. */
export interface OpenApiDocument {
  readonly openapi: string;
  readonly info: {
    readonly title: string;
    readonly version: string;
    readonly description?: string;
  };
  readonly paths: Record<string, Record<string, Record<string, unknown>>>;
  readonly components: { readonly schemas: Record<string, Record<string, unknown>> };
  readonly [key: string]: unknown;
}

export const DEFAULT_TITLE = 'Tenon API';

/**
 * Returns the path of the interactive page. The page needs the document, so there is no page
 * without it.
 */
export function docsPath({ path, docs = '/docs' }: OpenApiSettings): string | undefined {
  return path === false || docs === false ? undefined : docs;
}
