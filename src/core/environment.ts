/** Environment variables by name. */
export type Variables = Readonly<Record<string, string | undefined>>;

/** Returns `APPLICATION_ENVIRONMENT`, else `NODE_ENV`, else `development`, in lower case. */
export function environmentOf(variables: Variables = process.env): string {
  const named = [variables.APPLICATION_ENVIRONMENT, variables.NODE_ENV].map((name) => name?.trim());
  return (named.find(Boolean) ?? 'development').toLowerCase();
}

/** Whether the environment is `production`, or a variant of it such as `production.eu`. */
export const isProduction = (environment: string): boolean =>
  /^production(?:\.|$)/i.test(environment);
