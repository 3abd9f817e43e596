import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class, RouteDeclaration, Token } from '../core/index.js';
import {
  joinPaths,
  resourceMetadata,
  resourceName,
  Route,
  routesOf,
  type FunctionRouteOptions,
  type RequestContext,
} from '../http/index.js';
import { Field, type JsonSchema, type Shape } from '../model/index.js';
import type { MlModel, Prediction } from './ml-model.js';
import { mlResourceMetadata } from './ml-resource.js';
import type { Schemas } from './onnx/schemas.js';

interface Hooks {
  preprocess?(input: unknown, context: RequestContext): unknown;
  postprocess?(prediction: Prediction, input: unknown, context: RequestContext): unknown;
}

interface Call {
  readonly body: { readonly input: unknown };
  readonly model: MlModel;
  readonly hooks: Hooks;
}

interface PredictOptions extends FunctionRouteOptions {
  readonly body: { readonly input: Shape };
  readonly inject: { readonly model: Token<MlModel>; readonly hooks: Class<Hooks> };
}

const ANY_PREDICTION = {
  type: 'object',
  required: ['output'],
  properties: { output: { type: 'array' } },
};

/**
 * Makes a shape for OpenAPI alone. The model checks its input itself, since it can also be called
 * from code.
 */
function documentationOnly(schema: JsonSchema): StandardSchemaV1 {
  const jsonSchema = { input: () => schema, output: () => schema };
  const standard = {
    version: 1 as const,
    vendor: 'tenon',
    validate: (value: unknown) => ({ value }),
    jsonSchema,
  };
  return { '~standard': standard };
}

const predict = ({ body, model }: Call): unknown => model.predict(body.input as object);

async function predictWithHooks(
  { body: { input }, model, hooks }: Call,
  context: RequestContext,
): Promise<unknown> {
  const rows = hooks.preprocess ? await hooks.preprocess(input, context) : input;
  const prediction = await model.predict(rows as object);
  return hooks.postprocess ? hooks.postprocess(prediction, input, context) : prediction;
}

function inputShape(item: Shape | undefined, schemas: Schemas | undefined): Shape {
  if (item) return [item];
  return schemas ? documentationOnly(schemas.input) : [Field.json()];
}

function predictRoute(
  resource: Class,
  model: Token<MlModel>,
  schemas: Schemas | undefined,
): RouteDeclaration {
  const { input, returns } = mlResourceMetadata(resource) ?? {};
  const hasPreprocess = 'preprocess' in resource.prototype;
  const hasPostprocess = 'postprocess' in resource.prototype;
  // With `preprocess`, a request need not look like the model's input.
  const requestSchemas = hasPreprocess ? undefined : schemas;
  const modelOutput = documentationOnly(schemas?.output ?? ANY_PREDICTION);
  const options: PredictOptions = {
    resource,
    name: `${resourceName(resource)}.predict`,
    summary: 'Predict',
    body: { input: inputShape(input, requestSchemas) },
    returns: returns ?? (hasPostprocess ? undefined : modelOutput),
    bodyLimit: resourceMetadata(resource)?.options.bodyLimit ?? requestSchemas?.bodyLimit,
    errors: [503],
    inject: { model, hooks: resource },
  };
  const handler = hasPreprocess || hasPostprocess ? predictWithHooks : predict;
  return Route.post('/predict', options, handler);
}

function inspectRoute(resource: Class, model: Token<MlModel>): RouteDeclaration {
  const name = `${resourceName(resource)}.inspect`;
  return Route.get(
    '/',
    { resource, name, summary: 'Inspect the model', inject: { model } },
    (call) => ({ ...call.model.inspect(), loaded: call.model.isLoaded }),
  );
}

/** Returns `GET /` and `POST /predict`, except those that the resource declares itself. */
export function modelRoutes(
  resource: Class,
  model: Token<MlModel>,
  schemas: Schemas | undefined,
): RouteDeclaration[] {
  const routes = {
    'GET /': inspectRoute(resource, model),
    'POST /predict': predictRoute(resource, model, schemas),
  };
  const declared = routesOf(resource).map(({ method, path }) => `${method} ${joinPaths(path)}`);
  return Object.entries(routes).flatMap(([key, route]) => (declared.includes(key) ? [] : route));
}
