import { plainToInstance, Type } from 'class-transformer';
import * as cv from 'class-validator';
import fc from 'fast-check';
import { Route } from 'tenonjs';
import { serve } from '../support/apps.js';

@cv.ValidatorConstraint({ name: 'truthyLater', async: true })
class TruthyLater {
  validate = async (value: unknown) => Boolean(value);
  defaultMessage = () => '$property must be truthy';
}

const CONSTRAINTS: ((options: cv.ValidationOptions) => PropertyDecorator)[] = [
  ...[
    cv.IsString,
    cv.IsInt,
    cv.IsBoolean,
    cv.IsArray,
    cv.IsDefined,
    cv.IsNotEmpty,
    cv.IsEmpty,
    cv.IsPositive,
    cv.IsObject,
    cv.ArrayNotEmpty,
    cv.IsOptional,
    cv.IsLowercase,
  ],
  (options) => cv.IsEmail({}, options),
  (options) => cv.IsNumber({ maxDecimalPlaces: 1 }, options),
  (options) => cv.Min(2, options),
  (options) => cv.Max(5, { ...options, message: '$property: $value is over $constraint1' }),
  (options) => cv.Length(1, 3, options),
  (options) => cv.Matches(/^a/, options),
  (options) => cv.IsIn(['a', 1, true], options),
  (options) => cv.ArrayMaxSize(1, options),
  (options) => cv.Validate(TruthyLater, options),
  () => cv.ValidateIf((object) => object.a !== true),
];

const KEYS = ['a', 'b', 'c'];
const decorators = fc.uniqueArray(
  fc.record({ index: fc.nat(CONSTRAINTS.length - 1), each: fc.boolean() }),
  { minLength: 1, maxLength: 3, selector: ({ index }) => index },
);
const declaration = fc.tuple(decorators, decorators, decorators);
const scalar = fc.constantFrom(
  null,
  true,
  false,
  0,
  1,
  3,
  2.25,
  9,
  '',
  'a',
  'ABCD',
  '3',
  'a@example.com',
);
const value = fc.oneof(
  { arbitrary: scalar, weight: 3 },
  fc.array(scalar, { maxLength: 2 }),
  fc.constant({}),
);
const flat = fc.record(
  { a: value, b: value, c: value },
  { requiredKeys: [], noNullPrototype: true },
);
const body = fc
  .tuple(flat, flat, fc.array(flat, { maxLength: 2 }))
  .map(([outer, one, many]) => ({ ...outer, one, many }));

type Declaration = { index: number; each: boolean }[][];

function declare(target: new () => object, properties: Declaration) {
  properties.forEach((chosen, position) => {
    // "each" on a value that is no list is a deliberate difference, so those properties are typed loosely.
    Reflect.defineMetadata('design:type', Function, target.prototype, KEYS[position]);
    for (const { index, each } of chosen) {
      CONSTRAINTS[index]({ each })(target.prototype, KEYS[position]);
    }
  });
  return target;
}

function dtoOf(inner: Declaration, base: Declaration, subclass: Declaration) {
  const Inner = declare(class {}, inner);
  class Outer extends declare(class {}, base) {
    @cv.ValidateNested() @Type(() => Inner) one!: object;
    @cv.ValidateNested({ each: true }) @Type(() => Inner) many!: object[];
  }
  return declare(Outer, subclass);
}

/** Deliberately, a subclass adds to its parent's constraints, so the library is given their sum in one class. */
function randomDto([inner, [first, ...others], [subclass]]: Declaration[]) {
  const kept = first.filter((a) => !subclass.some((b) => a.index === b.index));
  const replaced = subclass.filter((a) => first.some((b) => a.index === b.index));
  return {
    dto: dtoOf(inner, [[...kept, ...replaced], ...others], [subclass]),
    sum: dtoOf(inner, [[], ...others], [[...subclass, ...kept]]),
  };
}

const flatten = (errors: cv.ValidationError[], path = ''): string[] =>
  errors.flatMap(({ property, constraints = {}, children = [] }) => [
    ...Object.entries(constraints).map(
      ([code, message]) => `${path}${property} ${code} ${message}`,
    ),
    ...flatten(children, `${path}${property}.`),
  ]);

/** Deliberately, a list that is given something else runs only the constraints that are about types. */
function comparable(lines: string[]) {
  const fieldOf = (line: string) => line.split(' ')[0];
  const isAboutLists = (line: string) => /^\S+ (isArray|array\w+) (?!each)/.test(line);
  const lists = lines.filter(isAboutLists).map(fieldOf);
  return [...new Set(lines)]
    .filter((line) => isAboutLists(line) || !lists.includes(fieldOf(line)))
    .sort();
}

test('the compiled validator gives the same fields, codes and messages as class-validator', async () => {
  const dtos = fc
    .sample(fc.tuple(declaration, declaration, declaration), { seed: 7, numRuns: 60 })
    .map(randomDto);
  const { post } = await serve({
    routes: dtos.map(({ dto }, index) =>
      Route.post(`/${index}`, { body: dto, hidden: true }, () => 'ok'),
    ),
  });
  const codes = new Set<string>();
  await fc.assert(
    fc.asyncProperty(fc.nat(dtos.length - 1), body, async (index, sent) => {
      const expected = flatten(await cv.validate(plainToInstance(dtos[index].sum, sent)));
      const { errors = [] } = (await post(`/${index}`, sent)).body;
      for (const { code } of errors) codes.add(code);
      const found = errors.map(({ field, code, message }: any) => `${field} ${code} ${message}`);
      expect(comparable(found)).toEqual(comparable(expected));
    }),
    { seed: 7, numRuns: 600 },
  );
  expect(codes.size).toBeGreaterThanOrEqual(CONSTRAINTS.length - 2);
});
