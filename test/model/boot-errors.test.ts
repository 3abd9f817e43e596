import { Field, Generate, Model, PickOf, Route } from 'tenonjs';
import { bootError } from '../support/apps.js';

async function messagesFor(body: any) {
  const { problems } = await bootError({ routes: [Route.post('/', { body }, () => 'ok')] });
  return problems.map(({ message }) => message);
}

// JavaScript users can pass options that the compiler would reject.
const UntypedField: any = Field;

test.each([
  ['has both "default" and "generate"', Field.string({ default: 'a', generate: Generate.token() })],
  ['has a function as "default"', UntypedField.datetime({ default: () => new Date() })],
  ['has a "generate" that is not a function', UntypedField.uuid({ generate: 'uuid' })],
  ['is a secret with a default', UntypedField.secret({ default: 'hunter2' })],
  ['defaults to null but is not nullable', Field.string({ default: null })],
  ['has a "pattern" that is not a RegExp', UntypedField.string({ pattern: '^a' })],
  ['has a minimum above its maximum', Field.array(String, { minItems: 2, maxItems: 1 })],
  ['is computed, but has neither a function nor a getter', Field.computed(Field.integer())],
  ['has a "maxSize" that is not a size', Field.file({ maxSize: 'large' })],
  ['has "types" that are not media types', Field.file({ types: ['png'] })],
  ['has "onDelete" but no "references"', Field.integer({ onDelete: 'cascade' })],
  ['needs a scale from 0 to 30', Field.decimal({ scale: 4, precision: 3 })],
  ['has a bound that is not a decimal', Field.decimal({ min: '1,5' })],
  ['refuses its own "min": it must have at most 2 digits', Field.decimal({ min: 0.001 })],
  ['refuses its own "max": it must be a date', Field.date({ max: 'tomorrow' })],
  ['refuses its own "default": it must be one of: a', UntypedField.enum(['a'], { default: 'b' })],
  ['has an option that cannot be used', Field.bigint({ min: 1.5 })],
  ["is described by 'ulid'", UntypedField.id('ulid')],
  ['is described by undefined', UntypedField.array(undefined)],
])('the boot names a field that %s', async (predicate, field) => {
  @Model()
  class Holder {
    @field value!: unknown;
  }
  expect(await messagesFor(Holder)).toEqual([expect.stringContaining(`Holder.value ${predicate}`)]);
});

test('a property with two Field decorators is a boot error', async () => {
  @Model()
  class Contact {
    @Field.string() @Field.email() address!: string;
  }
  expect(await messagesFor(Contact)).toEqual(['Contact.address has two Field decorators.']);
});

test('a model whose constructor needs arguments is a boot error', async () => {
  @Model()
  class Tag {
    @Field.string() name: string;
    constructor(name: string) {
      this.name = name.trim();
    }
  }
  expect(await messagesFor(Tag)).toEqual([
    expect.stringContaining('Tag cannot be constructed without arguments'),
  ]);
});

test('PickOf with a key that is not a field is a boot error', async () => {
  @Model()
  class Book {
    @Field.string() title!: string;
    subtitle?: string;
  }
  expect(await messagesFor(PickOf(Book, ['title', 'subtitle']))).toEqual([
    'Book.subtitle is named in PickOf(), but is not a field.',
  ]);
});
