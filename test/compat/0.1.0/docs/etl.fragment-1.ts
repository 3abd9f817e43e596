import { Field, Model } from 'tenonjs';
import { Pipeline } from 'tenonjs/etl';

@Model()
class Today {
  @Field.date({ generate: () => new Date().toISOString().slice(0, 10) }) date!: string;
}

@Pipeline({ params: Today, steps: [/* ... */], job: { cron: '0 3 * * *', retries: 2 } })
export class Nightly {}
