import { createApp, Param, Reply, RequestContext, Resource, Route } from 'tenonjs';

@Resource('/reports')
class ReportResource {
  @Route.post('/')
  create(): Reply {
    return Reply.json({ id: 1 }).status(201).header('location', '/reports/1').cookie('last', '1');
  }

  @Route.get('/files/:name', { produces: 'application/pdf' })
  download(@Param('name') name: string): Reply {
    return Reply.file('reports', name, { download: true });
  }
}

import { inThread } from 'tenonjs';

const resize = Route.post('/resize', { status: 202 }, (_, context: RequestContext) => {
  context.afterResponse(
    inThread(new URL('./thumbnail.js', import.meta.url), 'shrink', 'photo.png'),
    (thumbnail: string) => console.log('Made', thumbnail),
  );
});

await createApp({ components: [ReportResource], routes: [resize] });

process.exit(0);
export {};
