import { createApp, HealthCheck, Metrics, Singleton } from 'tenonjs';

@Singleton()
class Outbox {
  readonly waiting: string[] = [];
  readonly sent;

  constructor(metrics: Metrics) {
    this.sent = metrics.counter({ name: 'mails_sent_total', help: 'Mails sent' });
  }
}

@HealthCheck('outbox')
class OutboxCheck {
  constructor(private readonly outbox: Outbox) {}

  check(): boolean {
    return this.outbox.waiting.length < 1000;
  }
}

await createApp({ components: [OutboxCheck], metrics: true, shutdown: { delay: '5s' } });

process.exit(0);
export {};
