import { Field, Generate, Model } from 'tenonjs';

@Model()
class Line {
  @Field.string({ pattern: /^[A-Z]+-\d+$/ }) sku!: string;
  @Field.integer({ min: 1, default: 1 }) qty!: number;
}

@Model({ strict: true })
class Quote {
  @Field.uuid({ generate: Generate.uuid(), readOnly: true }) reference!: string;
  @Field.array(Line, { minItems: 1 }) lines!: Line[];
  @Field.string({ nullable: true, optional: true }) note?: string | null;
  @Field.computed(Field.integer(), (quote: Quote) => quote.lines.length) size!: number;
}

@Model()
class SignUp {
  @Field.string({ password: { minLength: 12, minSymbols: 0 }, writeOnly: true }) password!: string;
  @Field.string({
    rules: [(again, form: SignUp) => again === form.password || 'The passwords differ.'],
    writeOnly: true,
  })
  again!: string;
}

import { OmitOf, PartialOf, PickOf } from 'tenonjs';

class QuoteChanges extends PartialOf(Quote) {}
class QuoteNote extends PickOf(Quote, ['note']) {}
class BareLine extends OmitOf(Line, ['qty']) {}

import { Body, Resource, Route } from 'tenonjs';
import { z } from 'zod';

const Vote = z.object({ stars: z.int().min(1).max(5) });

@Resource('/votes')
class VoteResource {
  @Route.post('/', { returns: Vote })
  cast(@Body(Vote) vote: z.infer<typeof Vote>): object {
    return vote;
  }
}

process.exit(0);
export {};
