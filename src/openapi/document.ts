import { toJson, type ProblemList } from '../core/index.js';
import { MEDIA_TYPES, type HttpSettings, type RoutePlan } from '../http/index.js';
import { isRequired, type JsonSchemas, type Models } from '../model/index.js';
import { mergePatch } from './merge-patch.js';
import { parametersOf } from './parameters.js';
import { Responses } from './responses.js';
import { DEFAULT_TITLE, type OpenApiSettings } from './settings.js';
import { usageOf } from './usage.js';

export interface DocumentSettings extends HttpSettings {
  readonly openapi?: OpenApiSettings;
}

function requestBodyOf(plan: RoutePlan, schemas: JsonSchemas): object | undefined {
  const body = plan.inputs.find(({ source }) => source === 'body');
  if (!body) return plan.body && { content: { '*/*': {} } };
  const schema = schemas.of(body.spec, body.view, usageOf(plan));
  return {
    required: isRequired(body.spec),
    content: Object.fromEntries(
      (plan.body?.types ?? []).map((type) => [MEDIA_TYPES[type], { schema }]),
    ),
  };
}

function securityOf({ security }: RoutePlan): object[] | undefined {
  if (security.length === 0) return undefined;
  return security.map((schemes) =>
    Object.fromEntries(Object.entries(schemes).map(([name, { scopes = [] }]) => [name, scopes])),
  );
}

function securitySchemesOf(plans: readonly RoutePlan[]): object | undefined {
  const entries = plans
    .flatMap(({ security }) => security)
    .flatMap((schemes) => Object.entries(schemes))
    .map(([name, { scheme }]) => [name, scheme] as const);
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/** Writes the OpenAPI document from the plans that requests run, and returns it as JSON. */
export function writeDocument(
  plans: readonly RoutePlan[],
  settings: DocumentSettings,
  models: Models,
  problems: ProblemList,
): string {
  const { title = DEFAULT_TITLE, version = '1.0.0', description, extend } = settings.openapi ?? {};
  const schemas = models.schemas();
  const errorShape = settings.errorFormat?.schema;
  const responses = new Responses(
    schemas,
    settings,
    errorShape && models.field(errorShape, { member: 'errorFormat.schema' }),
  );
  const visible = plans.filter(({ options }) => !options.hidden);
  const paths: Record<string, Record<string, unknown>> = {};
  // OpenAPI forbids two paths that differ only in their parameters' names, so the first names win.
  const templates = new Map(
    visible.toReversed().map(({ template }) => [template.outline, template]),
  );

  for (const plan of visible) {
    const { text, parameters: inPath } = templates.get(plan.template.outline) ?? plan.template;
    const parameters = parametersOf(
      plan,
      inPath.map(({ name }) => name),
      schemas,
    );
    const operation = {
      operationId: plan.name,
      summary: plan.summary,
      description: plan.options.description,
      tags: plan.tags.length > 0 ? plan.tags.map(({ name }) => name) : undefined,
      deprecated: plan.options.deprecated,
      parameters: parameters.length > 0 ? parameters : undefined,
      requestBody: requestBodyOf(plan, schemas),
      responses: responses.of(plan),
      security: securityOf(plan),
    };
    (paths[text] ??= {})[plan.method.toLowerCase()] = mergePatch(operation, plan.options.openapi);
  }

  const tags = new Map(visible.flatMap((plan) => plan.tags).map((tag) => [tag.name, tag]));
  const document = {
    openapi: '3.1.0',
    info: { title, version, description },
    tags: [...tags.values()],
    paths,
    components: {
      schemas: schemas.components.finish(problems),
      securitySchemes: securitySchemesOf(visible),
    },
  };
  return toJson(mergePatch(document, extend));
}
