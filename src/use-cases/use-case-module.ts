import { isClass, type Class, type Module } from '../core/index.js';
import type { ResourceScope } from '../crud/index.js';
import { isModel } from '../model/index.js';
import { Invoker, PlanInvoker } from './invoker.js';
import { mountsOf, routeFor, type Mount } from './mount.js';
import { compileUseCase, type PlanParts, type UseCasePlan } from './plan.js';
import { signatureOf, type Signature } from './signature.js';
import { stepsOf, useCaseOptions } from './use-case.js';

export interface UseCaseModule extends Module {
  /** Call it once every provider is registered, and before the container is compiled. */
  compile(): void;
  /** One line for each use case. */
  describe(): string[];
}

/** `isAuthRequired` is whether every route looks for a user unless it says otherwise. */
export function useCaseModule(
  parts: PlanParts,
  isAuthRequired: boolean,
  isJob: (target: Class) => unknown,
  scopeOf: (resource: Class, components: readonly Class[]) => ResourceScope | undefined,
): UseCaseModule {
  const { container, models, problems } = parts;
  const signatures = new Map<Class, Signature>();
  const compiled = new Map<Class, { signature: Signature; plan: UseCasePlan }>();
  const mounts: Mount[] = [];
  const refuse = ({ name }: Class, predicate: string, fix: string): void =>
    problems.at({ class: name }, 'TENON_INVALID_USE_CASE', predicate, fix);

  const read = (target: Class): void => {
    const options = useCaseOptions(target);
    if (!options) {
      if (stepsOf(target).length > 0 && !isJob(target)) {
        refuse(target, 'has computes or rules, but is not a use case.', 'Mark it @UseCase().');
      }
    } else if (!('execute' in (target.prototype as object))) {
      refuse(target, 'has no execute method.', 'Add one.');
    } else if ('model' in options && !(isClass(options.model) && isModel(options.model))) {
      refuse(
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
        return signature
          ? routeFor(
              mount,
              signature,
              scopeOf(mount.resource, app.components),
              (call) => compiled.get(mount.useCase)?.plan.run(call),
              problems,
            )
          : [];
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
      for (const { useCase, key, options: own } of mounts) {
        const {
          auth = isAuthRequired,
          permissions,
          anyPermission,
          guards,
          paginate,
        } = routes.find(({ name }) => name === own.name)?.options ?? {};
        const needs =
          signatures.get(useCase)?.args.map((arg) => arg.kind === 'context' && arg.needs) ?? [];
        if (
          needs.includes('user') &&
          [auth, permissions, anyPermission, guards].flat().filter(Boolean).length === 0
        ) {
          refuse(
            useCase,
            `takes the current user, but nothing on "${key}" looks for one.`,
            "Add auth: true, or auth: 'optional'.",
          );
        }
        if (needs.includes('paginate') && !paginate) {
          refuse(useCase, `takes a page, but "${key}" has no "paginate".`, 'Add the option.');
        }
      }
    },
  };
}
