import { createApp, Logger } from 'tenonjs';

const app = await createApp({ log: { level: 'debug', slowQuery: '200ms', redact: ['iban'] } });
app.get(Logger).info({ orderId: 7 }, 'Order placed');

process.exit(0);
export {};
