import { namesClass, type Requirement } from '../container/index.js';
import {
  isClass,
  lineage,
  nearMiss,
  parameterTypes,
  ProblemList,
  suggest,
  tokenName,
  type Class,
  type Site,
} from '../core/index.js';
import { QueryGrammar, RequestContext } from '../http/index.js';
import { parametersOf, type InputMarker, type Marker, type Parameter } from '../invoke/index.js';
import {
  isColumn,
  isModel,
  KIND_OF_TYPE,
  type FieldSpec,
  type Models,
  type Property,
} from '../model/index.js';
import type { Invocation } from './invocation.js';
import { lookupOf, type Lookup } from './markers.js';

export type LookupArgument = Lookup & {
  readonly site: Site;
  readonly field: string;
  readonly isById: boolean;
  /** The model's other columns, which a resource's path can narrow the look-up by. */
  readonly columns: ReadonlyMap<string, FieldSpec>;
  readonly from: 'params' | 'command';
};

/** An argument that is taken from the invocation as it is, such as the user or the page. */
interface ContextArgument {
  readonly kind: 'context';
  readonly pick: (call: Invocation) => unknown;
  readonly needs: string | undefined;
}

export type Argument =
  | { readonly kind: 'param'; readonly name: string }
  | { readonly kind: 'command' }
  | ContextArgument
  | { readonly kind: 'inject'; readonly requirement: Requirement }
  | LookupArgument;

/** What an `execute` method takes. */
export interface Signature {
  readonly params: ReadonlyMap<string, FieldSpec>;
  /** The parameters that only a look-up names. */
  readonly implied: readonly string[];
  readonly command: FieldSpec | undefined;
  /** The names of the command's fields. */
  readonly fields: readonly string[];
  /** The grammar that reads its `@Listing` from a route's query. */
  readonly listing: QueryGrammar | undefined;
  readonly args: readonly Argument[];
}

/** Takes the place of a parameter that has been reported. The boot fails, so it is never used. */
const REFUSED: Argument = { kind: 'context', pick: () => undefined, needs: undefined };
const LISTING: Argument = {
  kind: 'context',
  needs: 'listing',
  pick: ({ listing }) => ({
    where: {},
    sort: [],
    include: [],
    ...listing,
  }),
};
const ANYTHING: FieldSpec = { kind: 'json', options: {} };
const LOOKUP_OPTIONS = {
  exists: ['by', 'field', 'optional'],
  load: ['by', 'field', 'optional', 'include', 'lock'],
};

const asParameter = (spec: FieldSpec): FieldSpec => ({ ...spec, role: undefined, options: {} });

export function describeArgument(arg: Argument): string {
  if (arg.kind === 'inject') return tokenName(arg.requirement.token ?? 'nothing');
  if ('model' in arg) return `${arg.kind} ${arg.model.name} by ${arg.options.by}`;
  if (arg.kind === 'param') return arg.name;
  return arg.kind === 'context' ? (arg.needs ?? arg.kind) : arg.kind;
}

/**
 * The compiler emits a method's types only if it, or one of its parameters, has a decorator. Without
 * types every parameter is a problem, so those problems give way to one that names the cause.
 */
function executeParameters(
  target: Class,
  byType: ReadonlyMap<unknown, Marker>,
  problems: ProblemList,
): Parameter[] {
  const hasTypes = lineage(target).some((ancestor) => parameterTypes(ancestor, 'execute'));
  if (hasTypes) return parametersOf(target, 'execute', byType, problems);
  const symptoms = new ProblemList();
  const parameters = parametersOf(target, 'execute', byType, symptoms);
  if (symptoms.size > 0) {
    problems.at(
      { class: target.name, member: 'execute' },
      'TENON_INVALID_USE_CASE',
      'has parameters with no types at run time.',
      'Give at least one a decorator, such as @Input() or @Inject(Class).',
    );
  }
  return parameters;
}

function lookupArgument(
  lookup: Lookup,
  site: Site,
  from: LookupArgument['from'],
  column: Property,
  columns: readonly Property[],
): LookupArgument {
  const others = columns.filter((other) => other !== column && other.spec.role !== 'id');
  return {
    ...lookup,
    site,
    from,
    field: column.name,
    isById: column.spec.role === 'id',
    columns: new Map(others.map(({ name, spec }) => [name, asParameter(spec)])),
  };
}

/** Gathers the signature of one `execute` method, parameter by parameter. */
class SignatureReader {
  readonly #params = new Map<string, FieldSpec>();
  readonly #implied: string[] = [];
  #command: FieldSpec | undefined;
  #listing: QueryGrammar | undefined;

  constructor(
    private readonly models: Models,
    private readonly problems: ProblemList,
  ) {}

  read(parameters: readonly Parameter[]): Signature {
    // The look-ups are read last, since one can go by a parameter or a command that follows it.
    const plain = parameters.map((parameter) =>
      lookupOf(parameter) ? undefined : this.#plain(parameter),
    );
    const command = this.#command;
    const fields =
      command?.kind === 'object'
        ? this.models.describe(command.target()).properties.map(({ name }) => name)
        : [];
    const args = parameters.map(
      (parameter, index) =>
        plain[index] ?? this.#lookup(lookupOf(parameter) as Lookup, parameter.site, fields),
    );
    return {
      params: this.#params,
      implied: this.#implied,
      command,
      fields,
      listing: this.#listing,
      args,
    };
  }

  #plain(parameter: Parameter): Argument {
    if (parameter.kind === 'inject' && parameter.requirement.token !== RequestContext) {
      return parameter;
    }
    if (parameter.kind === 'context' && parameter.needs !== 'rawBody') {
      // These markers read `user` or `paging` from a request, and an invocation has both too.
      const pick = parameter.pick as ContextArgument['pick'];
      return { kind: 'context', pick, needs: parameter.needs };
    }
    if (parameter.kind === 'input') {
      const { source, name, shape } = parameter;
      if (source === 'path' && name !== undefined) {
        this.#params.set(name, this.#specOf(parameter));
        return { kind: 'param', name };
      }
      if (shape instanceof QueryGrammar) {
        this.#listing = shape;
        return LISTING;
      }
      if (source === 'body' && name === undefined) {
        return this.#takeCommand(this.#specOf(parameter), parameter.site);
      }
    }
    return this.#refuse(
      parameter.site,
      'is part of an HTTP request, which a use case knows nothing of.',
      'Take @Param(name), which a route fills from its path or query, or @Input().',
    );
  }

  #takeCommand(spec: FieldSpec, site: Site): Argument {
    if (this.#command) {
      return this.#refuse(
        site,
        'is a second command.',
        'Take one @Input(). A model with no decorator is the command, and a row needs @Load.',
      );
    }
    this.#command = spec;
    return { kind: 'command' };
  }

  #lookup(lookup: Lookup, site: Site, commandFields: readonly string[]): Argument {
    const { model, options } = lookup;
    const { by, field } = (options as Partial<Lookup['options']> | undefined) ?? {};
    if (!isClass(model) || !isModel(model) || by === undefined) {
      return this.#refuse(
        site,
        'needs a model and "by".',
        "Write @Load(Model, { by: 'id' }). An undefined model often comes from an import cycle.",
      );
    }
    this.problems.checkOptions(site, options, LOOKUP_OPTIONS[lookup.kind]);
    const columns = this.models.describe(model).properties.filter(isColumn);
    const column = columns.find(({ name, spec }) =>
      field === undefined ? spec.role === 'id' : name === field,
    );
    if (!column) {
      const wanted = field ?? 'id';
      const names = columns.map(({ name }) => name);
      return this.#refuse(
        site,
        `looks in "${wanted}", which ${model.name} does not have.`,
        suggest(wanted, names),
      );
    }
    if (this.#params.has(by)) return lookupArgument(lookup, site, 'params', column, columns);
    if (commandFields.includes(by)) return lookupArgument(lookup, site, 'command', column, columns);

    // A new name implies a parameter, unless it looks like a slip for a known one.
    const known = [...this.#params.keys(), ...commandFields];
    if (by.length > 3 && nearMiss(by, known)) {
      return this.#refuse(
        site,
        `goes by "${by}", which is no parameter or field.`,
        `${suggest(by, known)} Or else declare @Param('${by}').`,
      );
    }
    this.#params.set(by, asParameter(column.spec));
    this.#implied.push(by);
    return lookupArgument(lookup, site, 'params', column, columns);
  }

  #specOf(marker: InputMarker & { site: Site; type?: unknown }): FieldSpec {
    if ('shape' in marker) return this.models.field(marker.shape, marker.site);
    if (KIND_OF_TYPE.has(marker.type) || namesClass(marker.type)) {
      return this.models.field(marker.type, marker.site);
    }
    this.#refuse(
      marker.site,
      'has no type at run time.',
      "Give its shape, as in @Input([Model]) or @Param('id', Field.integer()).",
    );
    return ANYTHING;
  }

  #refuse(site: Site, predicate: string, fix: string): Argument {
    this.problems.at(site, 'TENON_INVALID_USE_CASE', predicate, fix);
    return REFUSED;
  }
}

/** Reads what a class's `execute` takes. `byType` supplies parameters that have no decorator, by their class. */
export function signatureOf(
  target: Class,
  models: Models,
  problems: ProblemList,
  byType: ReadonlyMap<unknown, Marker> = new Map(),
): Signature {
  return new SignatureReader(models, problems).read(executeParameters(target, byType, problems));
}
