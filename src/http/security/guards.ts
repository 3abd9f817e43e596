import { whenReady, type Container, type ProviderSet } from '../../container/index.js';
import {
  andThen,
  ForbiddenError,
  isClass,
  isToken,
  type MaybePromise,
  type ProblemList,
  type Site,
} from '../../core/index.js';
import type { RequestContext } from '../context/request-context.js';
import type { Guard, SharedOptions } from '../declare/options.js';

type Check = Guard['canActivate'];

/** Runs the guards in order, and throws at the first that refuses. */
export function compileGuards(
  guards: NonNullable<SharedOptions['guards']>,
  site: Site,
  container: Container,
  providers: ProviderSet | undefined,
  problems: ProblemList,
): (context: RequestContext) => MaybePromise<void> {
  const checks = guards.map((guard, index): Check => {
    if (!isToken(guard)) return guard as Check;
    const guardSite = { ...site, member: `${site.member ?? ''} guard ${index + 1}` };
    const isUsable = isClass(guard) ? 'canActivate' in (guard.prototype as object) : Boolean(guard);
    if (!isUsable) {
      const fix =
        'Give a class with a canActivate(context) method, or a function. An undefined one often comes from an import cycle.';
      problems.at(guardSite, 'TENON_INVALID_ROUTE', 'is not a guard.', fix);
      return () => false;
    }
    const dependency = container.require({ site: guardSite, token: guard }, providers);
    return (context) =>
      whenReady([dependency()], ([instance]) =>
        (instance as Guard).canActivate(context),
      ) as MaybePromise<boolean>;
  });

  const runFrom = (index: number, context: RequestContext): MaybePromise<void> => {
    const check = checks[index];
    if (!check) return undefined;
    return andThen(check(context), (answer: unknown) => {
      if (answer !== true) throw new ForbiddenError();
      return runFrom(index + 1, context);
    });
  };
  return (context) => runFrom(0, context);
}
