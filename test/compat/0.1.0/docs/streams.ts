import { setInterval } from 'node:timers/promises';
import { createApp, Field, Model, Reply, RequestContext, Resource, Route, ServerEvent } from 'tenonjs';

@Model()
class Tick {
  @Field.integer() count!: number;
}

@Resource('/ticks')
class TickResource {
  @Route.get('/live', { produces: 'text/event-stream', returns: Tick })
  async *live({ signal }: RequestContext): AsyncIterable<ServerEvent<Tick>> {
    let count = 0;
    for await (const _ of setInterval(1000, null, { signal }))
      yield new ServerEvent({ count: ++count }, { event: 'tick', id: count });
  }

  @Route.get('/export')
  export(): Reply {
    return Reply.ndjson([{ count: 1 }, { count: 2 }]);
  }
}

await createApp({ components: [TickResource] });

process.exit(0);
export {};
