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
    const errors = Object.entries(errorsOf(plan)).map(([code, given]) => {
      const spec = plan.errorBodies.get(Number(code));
      const description =
        typeof given === 'string' ? given : (given?.description ?? statusTitle(Number(code)));
      return spec
        ? ([
            code,
            { description, content: { ...content, ...this.#ownError(plan, spec, content) } },
          ] as const)
        : ([format.statuses?.[Number(code)] ?? code, { description, content }] as const);
    });
    return {
      ...Object.fromEntries(errors),
      [status]: success,
      default: { description: 'Any other error', content },
    };
  }

  /** A thrown error can have the same status, so its format stays beside the reply's. */
  #ownError(
    plan: RoutePlan,
    spec: FieldSpec,
    usual: Readonly<Record<string, { schema: JsonSchema } | undefined>>,
  ): object {
    const data = this.schemas.of(spec, 'output', usageOf(plan));
    const own = plan.envelope
      ? objectSchema({ code: { type: 'integer' }, message: { type: 'string' }, data })
      : data;
    const other = usual['application/json']?.schema;
    return { 'application/json': { schema: other ? { anyOf: [own, other] } : own } };
  }

  #named(subject: unknown, name: string, plan: RoutePlan, schema: JsonSchema): JsonSchema {
    return this.schemas.components.refer(subject, name, {
      name: () => name,
      usedBy: usageOf(plan),
      build: () => schema,
    });
  }

  #result(plan: RoutePlan): object {
    const { returns, paginator, envelope } = plan;
    const { produces } = plan.options;
    // A stream is described by one of its items.
    if (produces !== undefined) {
      return {
        [produces]: returns
          ? {
              schema: this.schemas.of(
                returns.kind === 'array' && !produces.endsWith('/json') ? returns.item : returns,
                'output',
                usageOf(plan),
              ),
            }
          : {},
      };
    }
    let schema = returns
      ? this.schemas.of(returns, 'output', usageOf(plan))
      : paginator
        ? { type: 'array' }
        : {};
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
  errors: own,
  options: { errors = [] },
}: RoutePlan): Partial<Record<number, string | { readonly description?: string }>> {
  const hasBody = body !== undefined;
  return {
    ...(inputs.length > 0 && {
      400: hasBody ? 'A malformed body, or a bad parameter' : 'A bad parameter',
    }),
    ...own,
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
