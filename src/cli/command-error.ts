export const EXIT = { ok: 0, failed: 1, usage: 2 } as const;

/** Ends the command with a message and no stack trace. With no message, the reason has been printed. */
export class CommandError extends Error {
  constructor(
    message = '',
    readonly status: number = EXIT.failed,
  ) {
    super(message);
  }
}

/** The command line itself is wrong. */
export function misuse(message: string): never {
  throw new CommandError(message, EXIT.usage);
}
