import {
  isClass,
  type Class,
  type Module,
  type ProblemList,
  type RouteInfo,
} from '../core/index.js';
import type { ResourceScope } from '../crud/index.js';
import { isModel } from '../model/index.js';
import { Invoker, PlanInvoker, type CompiledUseCase } from './invoker.js';
import { mountsOf, routeFor, type Mount } from './mount.js';
import { compileUseCase, type PlanParts, type UseCasePlan } from './plan.js';
import { signatureOf, type Signature } from './signature.js';
import { stepsOf, useCaseOptions } from './use-case.js';

export interface UseCaseModule extends Module {
  /** Compiles the plans. Call it once every provider is registered, and before the container is compiled. */
  compile(): void;
  /** Returns one line for each use case. */
  describe(): string[];
}

function refuse(problems: ProblemList, { name }: Class, predicate: string, fix: string): void {
  problems.at({ class: name }, 'TENON_INVALID_USE_CASE', predicate, fix);
}

/** Reports a use case that takes a user or a page which its route does not supply. */
function checkMount(
  { useCase, key }: Mount,
  { args }: Signature,
  routeOptions: RouteInfo['options'],
  isAuthRequired: boolean,
  problems: ProblemList,
): void {
  const { auth = isAuthRequired, permissions, anyPermission, guards, paginate } = routeOptions;
  const needs = args.filter((arg) => arg.kind === 'context').map((arg) => arg.needs);
  const looksForUser = [auth, permissions, anyPermission, guards].flat().some(Boolean);
  if (needs.includes('user') && !looksForUser) {
    refuse(
      problems,
      useCase,
      `takes the current user, but nothing on "${key}" looks for one.`,
      "Add auth: true, or auth: 'optional'.",
    );
  }
  if (needs.includes('paginate') && !paginate) {
    refuse(problems, useCase, `takes a page, but "${key}" has no "paginate".`, 'Add the option.');
  }
}

/** `isAuthRequired` says whether every route looks for a user unless it says otherwise. */
export function useCaseModule(
  parts: PlanParts,
  isAuthRequired: boolean,
  isJob: (target: Class) => unknown,
  scopeOf: (resource: Class, components: readonly Class[]) => ResourceScope | undefined,
): UseCaseModule {
  const { container, models, problems } = parts;
  const signatures = new Map<Class, Signature>();
  const compiled = new Map<Class, CompiledUseCase>();
  const mounts: Mount[] = [];

  const read = (target: Class): void => {
    const options = useCaseOptions(target);
    if (!options) {
      if (stepsOf(target).length > 0 && !isJob(target)) {
        refuse(
          problems,
          target,
          'has computes or rules, but is not a use case.',
          'Mark it @UseCase().',
        );
      }
    } else if (!('execute' in (target.prototype as object))) {
      refuse(problems, target, 'has no execute method.', 'Add one.');
    } else if ('model' in options && !(isClass(options.model) && isModel(options.model))) {
      refuse(
        problems,
        target,
        'has a "model" that is not one.',
        'Name a @Model class. An undefined one often comes from an import cycle.',
      );
    } else {
      signatures.set(target, signatureOf(target, models, problems));
    }
  };

  return {
    name: 'use-cases',
    routeOptions: ['useCases'],
    providers: [{ provide: Invoker, useValue: new PlanInvoker(compiled, container) }],
    setup(app) {
      mounts.push(...app.components.flatMap((resource) => mountsOf(resource, problems)));
      app.add({ components: mounts.map(({ useCase }) => useCase) });
      app.components.forEach(read);
      const routes = mounts.flatMap((mount) => {
        const signature = signatures.get(mount.useCase);
        if (!signature) return [];
        const scope = scopeOf(mount.resource, app.components);
        // The plans are compiled after the routes are declared, so each call looks its plan up.
        const run: UseCasePlan['run'] = (call) => compiled.get(mount.useCase)?.plan.run(call);
        return routeFor(mount, signature, scope, run, problems);
      });
      app.add({
        routes,
        components: [...signatures.keys()].flatMap((target) => useCaseOptions(target)?.model ?? []),
      });
    },
    compile() {
      for (const [target, signature] of signatures) {
        compiled.set(target, {
          signature,
          plan: compileUseCase(target, useCaseOptions(target) ?? {}, signature, parts),
        });
      }
    },
    describe: () => [...compiled.values()].map(({ plan }) => `use case ${plan.outline}`),
    check({ routes }) {
      for (const mount of mounts) {
        const signature = signatures.get(mount.useCase);
        const route = routes.find(({ name }) => name === mount.options.name);
        if (signature) checkMount(mount, signature, route?.options ?? {}, isAuthRequired, problems);
      }
    },
  };
}
