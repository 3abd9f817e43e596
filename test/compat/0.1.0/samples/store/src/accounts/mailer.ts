import { Logger, Singleton } from 'tenonjs';

/** The sample sends no mail. It writes to the log what a real one would send. */
@Singleton()
export class Mailer {
  constructor(private readonly logger: Logger) {}

  sendActivation(to: string, token: string): void {
    // In the message, because a field named "token" would be masked.
    this.logger.info({ to }, `Post this token to /accounts/activate: ${token}`);
  }
}
