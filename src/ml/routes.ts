import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Class, RouteDeclaration, Token } from '../core/index.js';
import {
  resourceMetadata,
  resourceName,
  Route,
  routesOf,
  joinPaths,
  type FunctionRouteOptions,
  type RequestContext,
} from '../http/index.js';
import { Field, type JsonSchema } from '../model/index.js';
import type { MlModel, Prediction } from './ml-model.js';
import { mlResourceMetadata } from './ml-resource.js';
import type { Schemas } from './onnx/schemas.js';

interface Hooks {
  preprocess?(input: unknown, context: RequestContext): unknown;
  postprocess?(prediction: Prediction, input: unknown, context: RequestContext): unknown;
}

interface Call {
  readonly body: { readonly input: object };
  readonly model: MlModel;
  readonly hooks: Hooks;
}

const ANY_PREDICTION = {
  type: 'object',
  required: ['output'],
  properties: { output: { type: 'array' } },
};

/** A shape for OpenAPI alone. The model checks its input itself, since it can also be called from code. */
function documented(schema: JsonSchema): StandardSchemaV1 {
  const jsonSchema = { input: () => schema, output: () => schema };
  const standard = {
    version: 1 as const,
    vendor: 'tenon',
    validate: (value: unknown) => ({ value }),
    jsonSchema,
  };
  return { '~standard': standard };
}

const plainly = ({ body, model }: Call): unknown => model.predict(body.input);

async function withHooks(
  { body: { input }, model, hooks }: Call,
  context: RequestContext,
): Promise<unknown> {
  const prediction = await model.predict(
    hooks.preprocess ? ((await hooks.preprocess(input, context)) as object) : input,
  );
  return hooks.postprocess ? hooks.postprocess(prediction, input, context) : prediction;
}

/** `GET /` and `POST /predict`, unless the resource declares them itself. */
export function modelRoutes(
  resource: Class,
  model: Token<MlModel>,
  schemas: Schemas | undefined,
): RouteDeclaration[] {
  const { input, returns } = mlResourceMetadata(resource) ?? {};
  const name = resourceName(resource);
  const [isPre, isPost] = ['preprocess', 'postprocess'].map((hook) => hook in resource.prototype);
  const own = isPre ? undefined : schemas;
  const options: FunctionRouteOptions = {
    resource,
    name: `${name}.predict`,
    summary: 'Predict',
    body: { input: input ? [input] : own ? documented(own.input) : [Field.json()] },
    returns: returns ?? (isPost ? undefined : documented(schemas?.output ?? ANY_PREDICTION)),
    bodyLimit: resourceMetadata(resource)?.options.bodyLimit ?? own?.bodyLimit,
    errors: [503],
    inject: { model, hooks: resource },
  };
  const routes = {
    'GET /': Route.get(
      '/',
      { resource, name: `${name}.inspect`, summary: 'Inspect the model', inject: { model } },
      (call) => ({
        ...call.model.inspect(),
        loaded: call.model.isLoaded,
      }),
    ),
    'POST /predict': Route.post(
      '/predict',
      options,
      (isPre || isPost ? withHooks : plainly) as never,
    ),
  };
  const declared = routesOf(resource).map(({ method, path }) => `${method} ${joinPaths(path)}`);
  return Object.entries(routes).flatMap(([key, route]) => (declared.includes(key) ? [] : route));
}
