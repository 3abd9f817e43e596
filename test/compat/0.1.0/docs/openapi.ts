import { createApp, Resource, Route } from 'tenonjs';

@Resource('/reports', { description: 'Figures for the back office.' })
class ReportResource {
  @Route.get('/daily', {
    summary: 'Sales by day',
    errors: { 404: 'No sales yet' },
    openapi: { 'x-internal': true },
  })
  daily(): object {
    return {};
  }
}

await createApp({
  components: [ReportResource],
  openapi: {
    title: 'Shop',
    version: '2.0.0',
    extend: { servers: [{ url: 'https://shop.example.com' }] },
  },
});

process.exit(0);
export {};
