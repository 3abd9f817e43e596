import type { Dependency, ProviderSet } from '../../container/index.js';
import { compileCall, type Parameter } from '../../invoke/index.js';
import { inlineModel, type FieldSpec } from '../../model/index.js';
import type { Compilation, RouteDefinition } from '../compile/compilation.js';
import type { RouteInput } from '../compile/route-description.js';
import { RouteInputs } from '../compile/route-inputs.js';
import type { Run } from '../compile/route-plan.js';
import type { Exchange } from '../context/exchange.js';

/** Produces one argument of a handler, from the request, its checked inputs or its dependencies. */
export type Argument = (exchange: Exchange, inputs: unknown[], instances: unknown[]) => unknown;

/** Gathers what a handler takes, and compiles the call that checks it and passes it. */
export class HandlerCall {
  readonly inputs: RouteInput[] = [];
  readonly #dependencies: Dependency[] = [];
  readonly #routeInputs: RouteInputs;
  readonly #args: Argument[];

  constructor(
    private readonly definition: Pick<
      RouteDefinition,
      'site' | 'method' | 'template' | 'options' | 'parameters' | 'handler'
    >,
    private readonly providers: ProviderSet,
    private readonly compilation: Compilation,
  ) {
    const { site, method, template, parameters } = definition;
    this.#routeInputs = new RouteInputs(method, template, compilation.models, compilation.problems);
    // Parameters that each take one key of the body share one input, which reads the whole body.
    const bodyKeys: [string, FieldSpec][] = [];
    let firstBodyKey: RouteInput | undefined;
    let takeBody: Argument | undefined;
    this.#args = parameters.map((parameter): Argument => {
      if (parameter.kind !== 'input') return this.#nonInputArgument(parameter);
      const input = this.#routeInputs.describe(parameter);
      const { source, name } = input;
      if (source !== 'body' || name === undefined) return this.add(input);
      bodyKeys.push([name, input.spec]);
      firstBodyKey ??= input;
      return (exchange, values, instances) =>
        (takeBody?.(exchange, values, instances) as Record<string, unknown>)[name];
    });
    if (firstBodyKey) {
      const spec = compilation.models.field(inlineModel(bodyKeys), site);
      takeBody = this.add({ ...firstBodyKey, name: undefined, spec });
    }
    const bodies = this.inputs.filter(({ source }) => source === 'body').length;
    if (bodies > 1) {
      compilation.problems.at(
        site,
        'TENON_INVALID_PARAMETER',
        `takes the body ${bodies} times.`,
        'Take it once, as one model. A model parameter with no decorator is the body.',
      );
    }
  }

  add(input: RouteInput): Argument {
    const index = this.inputs.push(input) - 1;
    return (_, values) => values[index];
  }

  /**
   * Compiles the call. `prepare` runs after the inputs have been checked, and before the handler.
   */
  compile(prepare?: Argument): Run {
    const { template, handler } = this.definition;
    const args = this.#args;
    // A type in the path holds even when the handler does not take the value, or takes it more loosely.
    for (const { name, spec } of template.parameters) {
      const isChecked = this.inputs.some(
        (input) => input.source === 'path' && input.name === name && input.spec.kind === spec?.kind,
      );
      if (spec && !isChecked) this.add({ source: 'path', name, spec, view: 'create' });
    }
    return compileCall<Exchange>({
      inputs: this.inputs.map((input) => this.#routeInputs.compile(input)),
      dependencies: this.#dependencies,
      call: (exchange, values, instances) => {
        prepare?.(exchange, values, instances);
        return handler(
          args.map((take) => take(exchange, values, instances)),
          exchange,
        );
      },
    });
  }

  #nonInputArgument(parameter: Exclude<Parameter, { kind: 'input' }>): Argument {
    if (parameter.kind === 'inject') {
      const dependency = this.compilation.container.require(parameter.requirement, this.providers);
      const index = this.#dependencies.push(dependency) - 1;
      return (_, __, instances) => instances[index];
    }
    if (parameter.needs === 'paginate' && this.definition.options.paginate === undefined) {
      this.compilation.problems.at(
        parameter.site,
        'TENON_INVALID_PARAMETER',
        'needs the route option "paginate".',
        'Add the option, or remove the parameter.',
      );
    }
    if (parameter.needs === 'lookup') {
      this.compilation.problems.at(
        parameter.site,
        'TENON_INVALID_PARAMETER',
        'looks a row up, which only a use case can.',
        'Mount a @UseCase class, or use a repository.',
      );
    }
    return parameter.pick as (exchange: unknown) => unknown;
  }
}
