export const EXIT_STATUS = { ok: 0, failed: 1, usage: 2 } as const;

/**
 * Ends the command with a message and no stack trace. An empty message means that the reason has
 * already been printed.
 */
export class CommandError extends Error {
  constructor(
    message = '',
    readonly status: number = EXIT_STATUS.failed,
  ) {
    super(message);
  }
}

/** Ends the command with status 2, because the command line itself is wrong. */
export function usageError(message: string): never {
  throw new CommandError(message, EXIT_STATUS.usage);
}
