import {
  isClass,
  tokenName,
  type InjectionToken,
  type ProblemList,
  type Provider,
  type Site,
} from '../core/index.js';

export type ProviderObject = Exclude<Provider, new (...args: never[]) => object>;

const OPTIONS_BY_FORM = {
  useValue: [],
  useExisting: [],
  useClass: ['lifetime'],
  useFactory: ['lifetime', 'inject', 'dispose'],
} as const;

function faultOf(provider: ProviderObject): string | undefined {
  const fields: Partial<Record<string, unknown>> = { ...provider };
  if (fields.provide === undefined) return 'has no "provide" token';
  if (Object.keys(OPTIONS_BY_FORM).filter((form) => form in provider).length !== 1) {
    return 'needs exactly one of useValue, useClass, useFactory and useExisting';
  }
  if ('useClass' in fields && !isClass(fields.useClass)) {
    return 'has a useClass that is not a class';
  }
  if ('useFactory' in fields && typeof fields.useFactory !== 'function') {
    return 'has a useFactory that is not a function';
  }
  if (![undefined, 'singleton', 'scoped', 'transient'].includes(fields.lifetime as string)) {
    return 'has a lifetime that is not "singleton", "scoped" or "transient"';
  }
  return undefined;
}

/** The providers of the app, or those local to one resource or route. */
export class ProviderSet {
  readonly #byToken = new Map<InjectionToken, ProviderObject[]>();

  constructor(
    private readonly problems: ProblemList,
    readonly parent?: ProviderSet,
  ) {}

  get tokens(): InjectionToken[] {
    return [...this.#byToken.keys()];
  }

  get(token: InjectionToken): readonly ProviderObject[] | undefined {
    return this.#byToken.get(token);
  }

  /**
   * Adds one list. A provider replaces what an earlier list gave for its token, unless both are
   * `multi`. Within a list there is no reason to prefer either of two, so that is a problem.
   */
  add(providers: readonly Provider[], origin: string): void {
    const seen = new Set<InjectionToken>();
    [...new Set(providers)].forEach((entry, index) => {
      const provider = isClass(entry) ? { provide: entry, useClass: entry } : entry;
      if (!this.#isValid(provider, { member: `Provider ${index + 1} of ${origin}` })) return;
      const token = provider.provide;
      const earlier = this.#byToken.get(token) ?? [];
      const joinsList = provider.multi === true && earlier.every(({ multi }) => multi);
      if (!joinsList && seen.has(token)) {
        this.problems.at(
          { class: tokenName(token) },
          'TENON_AMBIGUOUS_DEPENDENCY',
          `is provided more than once by ${origin}.`,
          'Keep one, or mark them all "multi: true" and inject them with @InjectAll.',
        );
      }
      seen.add(token);
      this.#byToken.set(token, joinsList ? [...earlier, provider] : [provider]);
    });
  }

  #isValid(provider: ProviderObject, site: Site): boolean {
    const fault = provider instanceof Object ? faultOf(provider) : `is ${String(provider)}`;
    if (fault !== undefined) {
      const fix =
        'Write a class, or { provide, useValue | useClass | useFactory | useExisting }. An undefined value often comes from an import cycle.';
      this.problems.at(site, 'TENON_INVALID_PROVIDER', `${fault}.`, fix);
      return false;
    }
    const formOptions = Object.entries(OPTIONS_BY_FORM).flatMap(([form, options]) =>
      form in provider ? [form, ...options] : [],
    );
    this.problems.checkOptions(site, provider, ['provide', 'multi', ...formOptions]);
    return true;
  }
}
