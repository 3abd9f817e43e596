import { Flow } from 'tenonjs';

const flow = new Flow({ limits: { uploads: 5, size: 10 }, newCheckout: 25 });

flow.validate('limits.*', (value) => (value ?? 0) > 0 || 'must be positive');
flow.onChange('limits.uploads', ({ value, previous }) => console.log(previous, value));

flow.state.limits.uploads = 6;
flow.update({ limits: { size: 20 } });

import { Config, createApp, Field, InjectFlow, Singleton } from 'tenonjs';

@Config('features')
class Features {
  @Field.number({ min: 0, max: 100, default: 0 }) newCheckout!: number;
}

@Singleton()
class Checkout {
  constructor(@InjectFlow(Features) private readonly features: Flow<Features>) {}

  isNewFor(userId: string): boolean {
    return this.features.isEnabled('newCheckout', userId);
  }
}

await createApp({ components: [Checkout], config: { folder: '.' } });

import { Live } from 'tenonjs';

const rate = Live.from(() => 1.1, { ttl: '5m' });
const apiKey = Live.file('/run/secrets/api-key');
const password = Live.awsSecret('prod/db', { key: 'password', client: { region: 'eu-west-1' } });

console.log(await rate.get());

process.exit(0);
export {};
