import { Config, createApp, Field, Singleton, type Secret } from 'tenonjs';

@Config('mail')
class MailConfig {
  @Field.string() host!: string;
  @Field.integer({ min: 1, max: 65535, default: 25 }) port!: number;
  @Field.secret() password!: Secret;
}

@Singleton()
class Mailer {
  constructor(readonly config: MailConfig) {}
}

await createApp({
  components: [Mailer],
  config: { values: { mail: { host: 'localhost', password: 'for a test' } } },
});

import { loadConfig } from 'tenonjs';

const settings = await loadConfig({ files: [], variables: { WORKERS: '4' } });
const workers: number = settings.get('WORKERS', Field.integer({ default: 1 }));

process.exit(0);
export {};
