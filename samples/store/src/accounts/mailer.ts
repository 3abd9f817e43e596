import { Logger, Singleton } from 'tenonjs';

/** The sample sends no mail. It writes to the log what a real one would send. */
@Singleton()
export class Mailer {
  constructor(private readonly logger: Logger) {}

  sendActivation(to: string, token: string): void {
    this.logger.info({ to, token }, 'Post this token to /accounts/activate');
  }
}
