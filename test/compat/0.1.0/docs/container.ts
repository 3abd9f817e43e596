import { createApp, Logger, RequestContext, Scoped, Singleton } from 'tenonjs';

@Singleton()
class Rates {
  constructor(private readonly logger: Logger) {}
  onStart(): void {
    this.logger.debug('Loading rates');
  }
}

@Scoped()
class Basket {
  constructor(
    readonly rates: Rates,
    readonly request: RequestContext,
  ) {}
}

import { Inject, InjectAll, Optional, Token } from 'tenonjs';

const SENDER = new Token<string>('SENDER');
const FOOTERS = new Token<string>('FOOTERS');

abstract class Mailer {
  abstract send(text: string): Promise<void>;
}

@Singleton({ provides: Mailer, args: ['localhost'] })
class SmtpMailer extends Mailer {
  constructor(
    readonly host: string,
    @Inject(SENDER) readonly sender: string,
    @InjectAll(FOOTERS) readonly footers: string[],
    @Optional() @Inject('bcc') readonly bcc?: string,
  ) {
    super();
  }
  async send(): Promise<void> {}
}

const app = await createApp({
  components: [SmtpMailer, Basket],
  providers: [
    { provide: SENDER, useValue: 'shop@example.com' },
    {
      provide: FOOTERS,
      multi: true,
      inject: [SENDER],
      useFactory: async (sender: string) => `Reply to ${sender}`,
    },
  ],
});
await app.get(Mailer).send('Hello');

import { Resource, Route } from 'tenonjs';

@Resource('/support', { providers: [{ provide: SENDER, useValue: 'help@example.com' }] })
class SupportResource {
  @Route.get()
  sender(@Inject(SENDER) sender: string): string {
    return sender;
  }
}

process.exit(0);
export {};
