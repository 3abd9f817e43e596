import { statusTitle } from '../core/index.js';
import { errorFormatOf, type HttpSettings, type RoutePlan } from '../http/index.js';
import { objectSchema, type FieldSpec, type JsonSchema, type JsonSchemas } from '../model/index.js';
import { usageOf } from './usage.js';

const TEXT_KINDS = ['string', 'email', 'uuid', 'decimal', 'bigint', 'date', 'time'];

/** Describes what routes answer. */
export class Responses {
  constructor(
    private readonly schemas: JsonSchemas,
    private readonly settings: HttpSettings,
    private readonly customError: FieldSpec | undefined,
  ) {}

  of(plan: RoutePlan): Record<string, object> {
    const { status = 200 } = plan.options;
    const success = {
      description: statusTitle(status),
      content: status === 204 ? undefined : this.#result(plan),
    };
    const format = errorFormatOf(this.settings.errorFormat, plan.envelope);
    const schema =
      'jsonSchema' in format
        ? this.#named(format, format.name, plan, format.jsonSchema)
        : this.customError && this.schemas.of(this.customError, 'output', 'errorFormat');
    const content = { [format.contentType ?? 'application/json']: { schema: schema ?? {} } };
    const errors: Record<string, object> = {};
    for (const [code, error] of Object.entries(errorsOf(plan))) {
      const errorStatus = Number(code);
      const description =
        typeof error === 'string' ? error : (error?.description ?? statusTitle(errorStatus));
      const replyBody = plan.errorBodies.get(errorStatus);
      if (replyBody) {
        errors[code] = { description, content: this.#withReplyBody(content, replyBody, plan) };
      } else {
        errors[format.statuses?.[errorStatus] ?? code] = { description, content };
      }
    }
    return { ...errors, [status]: success, default: { description: 'Any other error', content } };
  }

  /** Adds the body of an error reply. A thrown error can have the same status, so its format stays. */
  #withReplyBody(
    thrownContent: Readonly<Record<string, { schema: JsonSchema } | undefined>>,
    spec: FieldSpec,
    plan: RoutePlan,
  ): object {
    const data = this.schemas.of(spec, 'output', usageOf(plan));
    const replySchema = plan.envelope
      ? objectSchema({ code: { type: 'integer' }, message: { type: 'string' }, data })
      : data;
    const thrownSchema = thrownContent['application/json']?.schema;
    const schema = thrownSchema ? { anyOf: [replySchema, thrownSchema] } : replySchema;
    return { ...thrownContent, 'application/json': { schema } };
  }

  #named(subject: unknown, name: string, plan: RoutePlan, schema: JsonSchema): JsonSchema {
    return this.schemas.components.refer(subject, name, {
      name: () => name,
      usedBy: usageOf(plan),
      build: () => schema,
    });
  }

  /** Describes the result of a route that has `produces`. A stream is described by one of its items. */
  #producedResult(plan: RoutePlan, mediaType: string): object {
    const { returns } = plan;
    if (!returns) return { [mediaType]: {} };
    const spec = returns.kind === 'array' && !mediaType.endsWith('/json') ? returns.item : returns;
    return { [mediaType]: { schema: this.schemas.of(spec, 'output', usageOf(plan)) } };
  }

  #result(plan: RoutePlan): object {
    const { returns, paginator, envelope } = plan;
    const { produces } = plan.options;
    if (produces !== undefined) return this.#producedResult(plan, produces);
    const undeclared: JsonSchema = paginator ? { type: 'array' } : {};
    let schema = returns ? this.schemas.of(returns, 'output', usageOf(plan)) : undeclared;
    let name =
      returns &&
      this.schemas.nameOf(paginator && returns.kind === 'array' ? returns.item : returns);
    // A wrapper around a model is a named component, so that generated clients get a typed class.
    const wrap = (suffix: string, wrapper: JsonSchema): void => {
      name &&= name + suffix;
      schema = name === undefined ? wrapper : this.#named(Responses, name, plan, wrapper);
    };
    if (paginator) wrap(paginator.suffix, paginator.schema(schema));
    if (envelope) {
      wrap(
        'Envelope',
        objectSchema({
          code: { type: 'integer', const: 0 },
          message: { type: 'string', examples: ['Success'] },
          data: schema,
        }),
      );
    }
    const isText =
      !envelope &&
      returns !== undefined &&
      (TEXT_KINDS.includes(returns.kind) || (returns.kind === 'enum' && schema.type === 'string'));
    return { [isText ? 'text/plain' : 'application/json']: { schema } };
  }
}

function errorsOf({
  inputs,
  body,
  errors: pipelineErrors,
  options: { errors = [] },
}: RoutePlan): Partial<Record<number, string | { readonly description?: string }>> {
  const hasBody = body !== undefined;
  return {
    ...(inputs.length > 0 && {
      400: hasBody ? 'A malformed body, or a bad parameter' : 'A bad parameter',
    }),
    ...pipelineErrors,
    ...(hasBody && {
      413: 'The body is too large',
      415: 'The body is of another type',
      422: 'The body is not valid',
    }),
    ...(Array.isArray(errors)
      ? Object.fromEntries(errors.map((status: number) => [status, statusTitle(status)]))
      : (errors as Record<number, string>)),
  };
}
