import { createApp, Guards, RequestContext, Resource, Route, Singleton, type Guard } from 'tenonjs';

@Singleton()
class OnWeekdays implements Guard {
  canActivate({ method }: RequestContext): boolean {
    return method === 'GET' || new Date().getUTCDay() % 6 !== 0;
  }
}

const keyOrToken = Guards.anyOf(Guards.apiKey('take this from the environment'), Guards.jwt());

@Resource('/deploys', { guards: [keyOrToken, OnWeekdays] })
class DeployResource {
  @Route.post('/')
  start(): void {}
}

await createApp({ components: [DeployResource] });

process.exit(0);
export {};
