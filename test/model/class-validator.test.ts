import { Expose, Transform, Type } from 'class-transformer';
import {
  IsDate,
  IsEmail,
  IsInt,
  IsOptional,
  IsString,
  Min,
  MinLength,
  ArrayMaxSize,
  IsIn,
  IsUUID,
  Length,
  Matches,
  Max,
  Validate,
  ValidateIf,
  ValidateNested,
  ValidatorConstraint,
} from 'class-validator';
import { Field, Model, Singleton } from 'tenonjs';
import { echo } from '../support/echo.js';

class Address {
  @IsString() city!: string;
}

class SignUp {
  @Transform(({ value }) => value.trim()) @IsEmail() email!: string;
  @Expose({ name: 'birth_year' })
  @IsOptional()
  @IsInt()
  @Min(1900, { message: '$property: too early' })
  year?: number;
  @ValidateNested() @Type(() => Address) address!: Address;
  @IsOptional() @Type(() => Date) @IsDate() at?: Date;
}

const valid = { email: 'a@example.com', address: { city: 'c' } };

describe("a DTO with only the libraries' decorators", () => {
  test('is transformed and validated', async () => {
    const check = await echo(SignUp);
    const { received } = await check({
      ...valid,
      email: ' a@example.com ',
      birth_year: 1990,
      at: '2026-03-01',
      extra: 1,
    });
    expect(received).toEqual({ ...valid, year: 1990, at: new Date('2026-03-01') });
    expect(received.address).toBeInstanceOf(Address);
    expect((await check({ ...valid, birth_year: 1 })).body.errors).toEqual([
      { in: 'body', field: 'birth_year', code: 'min', message: 'year: too early' },
    ]);
  });

  test('shows in OpenAPI', async () => {
    const { schemas } = (await echo(SignUp)).app.openapi().components;
    expect(schemas.SignUpInput ?? schemas.SignUp).toMatchObject({
      required: ['email', 'address'],
      properties: {
        email: { format: 'email' },
        birth_year: { type: ['integer', 'null'], minimum: 1900 },
      },
    });
  });

  test.each([
    ['a required nested object that is left out', { address: undefined }, 'address:required'],
    ['an array in place of a nested object', { address: [] }, 'address:type'],
    ['a value that makes a transform throw', { email: 5 }, 'email:invalid'],
    ['a day that does not exist', { at: '2026-02-30' }, 'at:isDate'],
  ])('unlike the libraries, refuses %s with a 422', async (_, change, fault) => {
    expect(await (await echo(SignUp))({ ...valid, ...change })).toMatchObject({
      status: 422,
      faults: [fault],
    });
  });

  test('picks a class by its discriminator', async () => {
    class Cat {
      @IsInt() lives!: number;
    }
    class Home {
      @ValidateNested()
      @Type(() => Object, {
        discriminator: {
          property: 'kind',
          subTypes: [
            { name: 'cat', value: Cat },
            { name: 'address', value: Address },
          ],
        },
      })
      pet!: Cat | Address;
    }
    const check = await echo(Home);
    expect((await check({ pet: { kind: 'cat', lives: 9 } })).received.pet).toBeInstanceOf(Cat);
    expect((await check({ pet: { kind: 'address' } })).faults).toEqual(['pet.city:isString']);
    expect((await check({ pet: { kind: 'dog' } })).faults).toEqual(['pet.kind:enum']);
  });
});

describe('beside a Field', () => {
  test('constraints and conditions apply', async () => {
    @Model()
    class Payment {
      @Field.enum(['card', 'cash']) method!: string;
      @Field.string({ optional: true })
      @ValidateIf(({ method }) => method === 'card')
      @MinLength(4)
      card?: string;
    }
    const check = await echo(Payment);
    expect((await check({ method: 'cash' })).status).toBe(200);
    expect((await check({ method: 'card' })).faults).toEqual(['card:minLength']);
  });

  test('an async constraint that is a component is injected, and never sees a wrong type', async () => {
    const asked: unknown[] = [];
    @Singleton()
    class Names {
      isFree = async (name: string) => asked.push(name) > 0 && name !== 'root';
    }
    @Singleton()
    @ValidatorConstraint({ name: 'free', async: true })
    class IsFree {
      constructor(private readonly names: Names) {}
      validate = (name: string) => this.names.isFree(name);
    }
    @Model()
    class Claim {
      @Field.string() @Validate(IsFree) name!: string;
    }
    const check = await echo(Claim);
    expect((await check({ name: 'me' })).status).toBe(200);
    expect((await check({ name: 'root' })).faults).toEqual(['name:free']);
    expect((await check({ name: { $ne: '' } })).faults).toEqual(['name:type']);
    expect(asked).toEqual(['me', 'root']);
  });
});

describe('collections and discriminated unions', () => {
  class Cat {
    @IsInt() lives!: number;
  }
  class Shelter {
    @ValidateNested({ each: true }) @Type(() => Address) branches!: Map<string, Address>;
    @IsString({ each: true }) tags!: Set<string>;
    @ValidateNested()
    @Type(() => Object, {
      discriminator: { property: 'kind', subTypes: [{ name: 'cat', value: Cat }] },
    })
    mascot!: object;
  }
  const shelter = {
    branches: { north: { city: 'c' } },
    tags: ['a'],
    mascot: { kind: 'cat', lives: 9 },
  };

  test('are read into a Map, a Set and a class, and written back as they were sent', async () => {
    const check = await echo(Shelter);
    const { received, body } = await check(shelter);
    expect(received.branches.get('north')).toBeInstanceOf(Address);
    expect(received.tags).toEqual(new Set(['a']));
    expect(body.value).toEqual(shelter);
  });

  test.each([
    [{ branches: { north: {} } }, 'branches.north.city:isString'],
    [{ branches: [] }, 'branches:type'],
    [{ tags: ['a', 1] }, 'tags:isString'],
    [{ mascot: 'cat' }, 'mascot:type'],
  ])('reject %j as %s', async (change, fault) => {
    const check = await echo(Shelter);
    expect((await check({ ...shelter, ...change })).faults).toEqual([fault]);
  });

  test('show in OpenAPI', async () => {
    const { schemas } = (await echo(Shelter)).app.openapi().components;
    expect(schemas.Shelter.properties).toMatchObject({
      branches: { type: 'object', additionalProperties: { $ref: '#/components/schemas/Address' } },
      tags: { type: 'array', items: { type: 'string' } },
      mascot: { oneOf: [{ properties: { kind: { const: 'cat' } }, required: ['kind'] }] },
    });
  });
});

test('constraints become JSON Schema keywords, except a pattern with flags', async () => {
  class Product {
    @IsUUID() id!: string;
    @Length(2, 8) @Matches(/^[a-z]+$/) code!: string;
    @Matches(/^a/i) name!: string;
    @IsIn(['s', 'm']) size!: string;
    @ArrayMaxSize(3) @IsInt({ each: true }) @Max(5, { each: true }) ratings!: number[];
  }
  const { schemas } = (await echo(Product)).app.openapi().components;
  expect(schemas.Product.properties).toEqual({
    id: { type: 'string', format: 'uuid' },
    code: { type: 'string', minLength: 2, maxLength: 8, pattern: '^[a-z]+$' },
    name: { type: 'string' },
    size: { type: 'string', enum: ['s', 'm'] },
    ratings: { type: 'array', maxItems: 3, items: { type: 'integer', maximum: 5 } },
  });
});
