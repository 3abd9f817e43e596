import { createApp, Logger, RequestContext, Resource, Route, Singleton, Token, type Middleware } from 'tenonjs';

const TENANT = new Token<string>('tenant');

@Singleton()
class Tenancy implements Middleware {
  constructor(private readonly logger: Logger) {}

  async handle(context: RequestContext, next: () => Promise<unknown>): Promise<unknown> {
    context.set(TENANT, context.req.hostname);
    const result = await next();
    this.logger.debug('Served a tenant');
    return result;
  }
}

@Resource('/home', { middleware: [Tenancy], rateLimit: { limit: 100, window: '1m' } })
class HomeResource {
  @Route.get('/')
  show(context: RequestContext): object {
    return { tenant: context.get(TENANT) };
  }
}

await createApp({
  components: [HomeResource],
  cors: { origin: ['https://app.example.com'] },
  securityHeaders: true,
  compression: true,
});

process.exit(0);
export {};
