/** Tells whether `value` is an http or https URL that has no user name or password in it. */
export const isWebUrl = (value: unknown): boolean =>
  typeof value === 'string' && /^https?:\/\/[^@/]+(\/|$)/.test(value) && URL.canParse(value);
