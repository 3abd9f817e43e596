import { Field, Model, PartialOf, PickOf, Route, Token } from 'tenonjs';

@Model()
export class Agreeing {
  @Field.id() id!: number;
  @Field.id('uuid') key!: string;
  @Field.string({ nullable: true, optional: true }) note?: string | null;
  @Field.integer({ optional: true, default: 1 }) level!: number;
  @Field.enum(['a', 'b']) kind!: 'a' | 'b';
  @Field.array(() => Agreeing) children!: Agreeing[];
  @Field.datetime() at!: Date;
}

@Model()
export class Disagreeing {
  // @ts-expect-error -- a decimal is a string
  @Field.decimal() price!: number;
  // @ts-expect-error -- it can be null
  @Field.string({ nullable: true }) note!: string;
  // @ts-expect-error -- it can be absent
  @Field.string({ optional: true }) nick!: string;
  // @ts-expect-error -- it can never be null
  @Field.string() name!: string | null;
  // @ts-expect-error -- "b" is missing
  @Field.enum(['a', 'b']) kind!: 'a';
  // @ts-expect-error -- the items are numbers
  @Field.array(Field.integer()) sizes!: string[];
  // @ts-expect-error -- a misspelt option
  @Field.string({ maxLenght: 3 }) code!: string;
  // @ts-expect-error -- a default of another type
  @Field.integer({ default: 'one' }) count!: number;
}

export const patch: Partial<Agreeing> = new (PartialOf(Agreeing))();
// @ts-expect-error -- there is no such field
PickOf(Agreeing, ['nope']);

Route.post(
  '/:id',
  { body: Agreeing, query: { n: Field.integer() }, inject: { flag: new Token<boolean>('flag') } },
  ({ body, query, flag }) => {
    const checked: [Date, number, boolean] = [body.at, query.n, flag];
    // @ts-expect-error -- it was not declared
    return [checked, query.other];
  },
);
