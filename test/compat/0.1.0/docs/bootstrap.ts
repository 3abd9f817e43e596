import { createApp, Logger, Route, type Module } from 'tenonjs';

const health: Module = {
  name: 'health',
  routes: [Route.get('/health', () => 'ok')],
  onStart: (app) => app.get(Logger).debug('Ready'),
};

await createApp({ modules: [health] });

process.exit(0);
export {};
