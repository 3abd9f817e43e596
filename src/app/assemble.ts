import { inspect } from 'node:util';
import { componentMetadata, type Container } from '../container/index.js';
import {
  isClass,
  type Class,
  type Declarations,
  type Module,
  type ProblemList,
  type Provider,
  type RouteDeclaration,
} from '../core/index.js';
import { isRouteDeclaration, resourceMetadata, routesOf } from '../http/index.js';
import { isModel, type Models } from '../model/index.js';

/** Gathers what the app and its modules declare. */
export class Assembly {
  readonly #components = new Set<Class>();
  readonly #routes = new Set<RouteDeclaration>();
  readonly #providers: { origin: string; providers: readonly Provider[] }[] = [];

  constructor(private readonly problems: ProblemList) {}

  get components(): Class[] {
    return [...this.#components];
  }

  get routes(): RouteDeclaration[] {
    return [...this.#routes];
  }

  add({ components = [], providers = [], routes = [] }: Declarations, origin: string): void {
    for (const component of components) this.#addComponent(component, origin);
    for (const route of routes) {
      if (isRouteDeclaration(route)) {
        this.#routes.add(route);
      } else {
        this.#reportInvalid(
          route,
          `the routes of ${origin}`,
          'is not a route',
          'Make it with Route.get(path, handler) or Route.mount(path, router).',
        );
      }
    }
    this.#providers.push({ origin, providers });
  }

  async setUp(module: Module): Promise<void> {
    const currentComponents = (): Class[] => this.components;
    const currentRoutes = (): RouteDeclaration[] => this.routes;
    await module.setup?.({
      get components() {
        return currentComponents();
      },
      get routes() {
        return currentRoutes();
      },
      add: (declarations) => this.add(declarations, `the module ${module.name}`),
      report: (problem) => this.problems.report(problem),
    });
  }

  /** Registers the components, providers and models. The app's own providers go last, so they replace any others. */
  register(container: Container, models: Models, appProviders: readonly Provider[]): void {
    container.addComponents(this.components.filter((target) => componentMetadata(target)));
    for (const { origin, providers } of this.#providers) container.provide(providers, origin);
    container.provide(appProviders, 'the app');
    for (const target of this.components) if (!componentMetadata(target)) models.describe(target);
  }

  #addComponent(component: Class, origin: string): void {
    const list = `the components of ${origin}`;
    if (!isClass(component)) {
      this.#reportInvalid(
        component,
        list,
        'is not a class',
        'List decorated classes. An undefined one often comes from an import cycle.',
      );
    } else if (!resourceMetadata(component) && routesOf(component).length > 0) {
      this.#reportInvalid(
        component,
        list,
        'has routes but is not a resource',
        "Add @Resource('/path') to it.",
      );
    } else if (!componentMetadata(component) && !isModel(component)) {
      this.#reportInvalid(
        component,
        list,
        'has no decorator',
        'Add @Resource, @Singleton, @Scoped, @Transient or @Model to it.',
      );
    } else {
      const parent = resourceMetadata(component)?.options.parent;
      if (isClass(parent) && resourceMetadata(parent)) this.#addComponent(parent, origin);
      this.#components.add(component);
    }
  }

  #reportInvalid(value: unknown, list: string, predicate: string, fix: string): void {
    const name = isClass(value) ? value.name : undefined;
    const message = `${name ?? inspect(value, { depth: 0 })}, in ${list}, ${predicate}.`;
    this.problems.report({ code: 'TENON_INVALID_COMPONENT', message, fix, class: name });
  }
}
