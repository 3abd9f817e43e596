import { Config, Field, Flow, Live, loadConfig, type Secret } from 'tenonjs';

@Config('mail')
export class Mail {
  @Field.secret() password!: Secret;
  // @ts-expect-error -- a secret is no string
  @Field.secret() key!: string;
}

const flow = new Flow({ limits: { low: 1 }, name: 'a', key: Live.file('key') });
flow.onChange('limits.low', ({ value }) => value.toFixed());
flow.validate('limits', ({ low }) => low > 0);
flow.update({ limits: { low: 2 } });
export const key: Promise<Secret> = flow.state.key.get();
// @ts-expect-error -- there is no such path
flow.onChange('limits.lwo', () => undefined);
// @ts-expect-error -- it is a number
flow.update({ limits: { low: 'two' } });

export const port: number = (await loadConfig()).get('PORT', Field.integer());
