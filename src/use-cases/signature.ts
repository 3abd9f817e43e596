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
import { parametersOf, type InputMarker, type Marker } from '../invoke/index.js';
import { isColumn, isModel, KIND_OF_TYPE, type FieldSpec, type Models } from '../model/index.js';
import { lookupOf, type Lookup } from './markers.js';

export type LookupArgument = Lookup & {
  readonly site: Site;
  readonly field: string;
  readonly isById: boolean;
  /** The model's other columns, which a resource's path can narrow the look-up by. */
  readonly columns: ReadonlyMap<string, FieldSpec>;
  readonly from: 'params' | 'command';
};

export type Argument =
  | { readonly kind: 'param'; readonly name: string }
  | { readonly kind: 'command' }
  | {
      readonly kind: 'context';
      readonly pick: (context: never) => unknown;
      readonly needs: string | undefined;
    }
  | { readonly kind: 'inject'; readonly requirement: Requirement }
  | LookupArgument;

/** What an `execute` method takes. */
export interface Signature {
  readonly params: ReadonlyMap<string, FieldSpec>;
  /** The parameters that only a look-up names. */
  readonly implied: readonly string[];
  readonly command: FieldSpec | undefined;
  readonly fields: readonly string[];
  /** What reads its `@Listing` from a route's query. */
  readonly listing: QueryGrammar | undefined;
  readonly args: readonly Argument[];
}

const NOTHING: Argument = { kind: 'context', pick: () => undefined, needs: undefined };
const LISTING: Argument = {
  kind: 'context',
  needs: 'listing',
  pick: ({ listing }: { readonly listing?: object }) => ({
    where: {},
    sort: [],
    include: [],
    ...listing,
  }),
};
const ANYTHING: FieldSpec = { kind: 'json', options: {} };

const asParameter = (spec: FieldSpec): FieldSpec => ({ ...spec, role: undefined, options: {} });

export function describeArgument(arg: Argument): string {
  if (arg.kind === 'inject') return tokenName(arg.requirement.token ?? 'nothing');
  if ('model' in arg) return `${arg.kind} ${arg.model.name} by ${arg.options.by}`;
  return arg.kind === 'param'
    ? arg.name
    : arg.kind === 'context'
      ? (arg.needs ?? arg.kind)
      : arg.kind;
}

export function signatureOf(
  target: Class,
  models: Models,
  problems: ProblemList,
  byType: ReadonlyMap<unknown, Marker> = new Map(),
): Signature {
  // The compiler emits a method's types only if it, or one of its parameters, has a decorator.
  const own = new ProblemList();
  const parameters = parametersOf(target, 'execute', byType, own);
  if (own.size > 0 && !lineage(target).some((ancestor) => parameterTypes(ancestor, 'execute'))) {
    problems.at(
      { class: target.name, member: 'execute' },
      'TENON_INVALID_USE_CASE',
      'has parameters with no types at run time.',
      'Give at least one a decorator, such as @Input() or @Inject(Class).',
    );
  } else if (own.size > 0) {
    parametersOf(target, 'execute', byType, problems);
  }
  const params = new Map<string, FieldSpec>();
  const implied: string[] = [];
  const commands: FieldSpec[] = [];
  let listing: QueryGrammar | undefined;
  const refuse = (site: Site, predicate: string, fix: string): Argument => {
    problems.at(site, 'TENON_INVALID_USE_CASE', predicate, fix);
    return NOTHING;
  };
  const specOf = (marker: InputMarker & { site: Site; type?: unknown }): FieldSpec => {
    if ('shape' in marker) return models.field(marker.shape, marker.site);
    if (KIND_OF_TYPE.has(marker.type) || namesClass(marker.type)) {
      return models.field(marker.type, marker.site);
    }
    refuse(
      marker.site,
      'has no type at run time.',
      "Give its shape, as in @Input([Model]) or @Param('id', Field.integer()).",
    );
    return ANYTHING;
  };

  const plain = parameters.map((parameter): Argument | undefined => {
    const { site } = parameter;
    if (lookupOf(parameter)) return undefined;
    if (parameter.kind === 'inject' && parameter.requirement.token !== RequestContext) {
      return parameter;
    }
    if (parameter.kind === 'context' && parameter.needs !== 'rawBody') {
      return { kind: 'context', pick: parameter.pick, needs: parameter.needs };
    }
    if (parameter.kind === 'input' && parameter.source === 'path' && parameter.name !== undefined) {
      params.set(parameter.name, specOf(parameter));
      return { kind: 'param', name: parameter.name };
    }
    if (parameter.kind === 'input' && parameter.shape instanceof QueryGrammar) {
      listing = parameter.shape;
      return LISTING;
    }
    if (parameter.kind !== 'input' || parameter.source !== 'body' || parameter.name !== undefined) {
      return refuse(
        site,
        'is part of an HTTP request, which a use case knows nothing of.',
        'Take @Param(name), which a route fills from its path or query, or @Input().',
      );
    }
    return commands.push(specOf(parameter)) === 1
      ? { kind: 'command' }
      : refuse(
          site,
          'is a second command.',
          'Take one @Input(). A model with no decorator is the command, and a row needs @Load.',
        );
  });
  const [command] = commands;
  const fields =
    command?.kind === 'object'
      ? models.describe(command.target()).properties.map(({ name }) => name)
      : [];

  const place = (lookup: Lookup, site: Site): Argument => {
    const { model, options } = lookup;
    const { by, field: named } = (options as Partial<Lookup['options']> | undefined) ?? {};
    if (!isClass(model) || !isModel(model) || by === undefined) {
      return refuse(
        site,
        'needs a model and "by".',
        "Write @Load(Model, { by: 'id' }). An undefined model often comes from an import cycle.",
      );
    }
    problems.checkOptions(site, options, [
      'by',
      'field',
      'optional',
      ...(lookup.kind === 'load' ? ['include', 'lock'] : []),
    ]);
    const columns = models.describe(model).properties.filter(isColumn);
    const column = columns.find(({ name, spec }) =>
      named === undefined ? spec.role === 'id' : name === named,
    );
    if (!column) {
      return refuse(
        site,
        `looks in "${named ?? 'id'}", which ${model.name} does not have.`,
        suggest(
          named ?? 'id',
          columns.map(({ name }) => name),
        ),
      );
    }
    const from = !params.has(by) && fields.includes(by) ? 'command' : 'params';
    if (from === 'params' && !params.has(by)) {
      const known = [...params.keys(), ...fields];
      if (by.length > 3 && nearMiss(by, known)) {
        return refuse(
          site,
          `goes by "${by}", which is no parameter or field.`,
          `${suggest(by, known)} Or else declare @Param('${by}').`,
        );
      }
      params.set(by, asParameter(column.spec));
      implied.push(by);
    }
    return {
      ...lookup,
      site,
      from,
      field: column.name,
      isById: column.spec.role === 'id',
      columns: new Map(
        columns
          .filter((other) => other !== column && other.spec.role !== 'id')
          .map(({ name, spec }) => [name, asParameter(spec)]),
      ),
    };
  };
  const args = parameters.map(
    (parameter, index) => plain[index] ?? place(lookupOf(parameter) as Lookup, parameter.site),
  );
  return { params, implied, command, fields, listing, args };
}
