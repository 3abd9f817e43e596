import { Field, Model, OmitOf, PartialOf, PickOf } from 'tenonjs';
import { echo } from '../support/echo.js';

@Model()
class Line {
  @Field.string() sku!: string;
  @Field.integer({ min: 1 }) qty!: number;
}

@Model()
class Order {
  @Field.id() id!: number;
  @Field.object(() => Line) main!: Line;
  @Field.array(Line, { default: [] }) lines!: Line[];
}

@Model()
class Profile {
  @Field.string() name!: string;
  @Field.integer({ default: 3 }) level!: number;
  @Field.string({ optional: true }) theme = 'dark';
  @Field.string({ nullable: true, optional: true }) note?: string | null;
}

const line = { sku: 'a', qty: 1 };

describe('nested models', () => {
  test('become instances, without unknown or read-only keys', async () => {
    const { received } = await (
      await echo(Order)
    )({ id: 7, extra: 1, main: { ...line, extra: 1 }, lines: [line] });
    expect(received).toBeInstanceOf(Order);
    expect(received.lines[0]).toBeInstanceOf(Line);
    expect(received).toEqual({ main: line, lines: [line] });
  });

  test('a required one that is left out, or sent as an array, is named', async () => {
    const check = await echo(Order);
    expect(await check({})).toMatchObject({ status: 422, faults: ['main:required'] });
    expect(await check({ main: [] })).toMatchObject({ status: 422, faults: ['main:type'] });
  });

  test('every invalid field is listed, by its path', async () => {
    const { body } = await (
      await echo(Order)
    )({ main: { qty: 1 }, lines: [line, line, { sku: 'c', qty: 0 }] });
    expect(body.errors).toEqual([
      { in: 'body', field: 'main.sku', code: 'required', message: 'main.sku is required' },
      { in: 'body', field: 'lines.2.qty', code: 'min', message: 'lines.2.qty must be at least 1' },
    ]);
  });

  test('an array is refused by an object route, and an array route gives the index', async () => {
    expect(await (await echo(Line))([line])).toMatchObject({ status: 422, faults: [':type'] });
    const check = await echo([Line]);
    expect(await check([{}])).toMatchObject({
      status: 422,
      faults: ['0.sku:required', '0.qty:required'],
    });
    expect(await check(line)).toMatchObject({ status: 422, faults: [':type'] });
  });

  test('the list of errors stops at a thousand', async () => {
    const { faults } = await (await echo([Line]))(Array(20_000).fill({}));
    expect(faults).toHaveLength(1000);
  });

  test('a model can contain itself', async () => {
    @Model()
    class Tree {
      @Field.array(() => Tree) children!: Tree[];
    }
    expect((await (await echo(Tree))({ children: [{ children: [{}] }] })).faults).toEqual([
      'children.0.children.0.children:required',
    ]);
  });

  test('a field named like a member of Object is absent when it is not sent', async () => {
    @Model()
    class Odd {
      @Field.string({ optional: true }) valueOf!: any;
    }
    expect((await (await echo(Odd))({})).status).toBe(200);
  });
});

describe('model options', () => {
  test('strict refuses unknown and read-only keys, and is inherited', async () => {
    @Model({ strict: true })
    class Strict extends Order {}
    class Child extends Strict {
      @Field.string() more!: string;
    }
    const { faults } = await (await echo(Child))({ id: 1, extra: 1, main: line });
    expect(faults).toEqual(['more:required', 'id:readOnly', 'extra:unknown']);
  });

  test('an immutable command is frozen at every depth', async () => {
    @Model({ immutable: true })
    class Command extends Order {}
    const { received } = await (await echo(Command))({ main: line, lines: [line] });
    expect(
      [received, received.main, received.lines, received.lines[0]].map(Object.isFrozen),
    ).toEqual([true, true, true, true]);
  });

  test('computed fields come from a function or a getter, and never from the client', async () => {
    @Model()
    class Box {
      @Field.integer() side!: number;
      @Field.computed(Field.integer(), (box: Box) => box.side ** 2) area!: number;
      @Field.computed(Field.integer()) get volume(): number {
        return this.side ** 3;
      }
    }
    const { body, received } = await (await echo(Box))({ side: 2, area: 1, volume: 1 });
    expect(received.area).toBe(4);
    expect(body.value).toEqual({ side: 2, area: 4, volume: 8 });
  });

  test('a rule that throws on an invalid sibling gives 422, and one that throws by itself 500', async () => {
    @Model()
    class Login {
      @Field.string() user!: string;
      @Field.string({ rules: [(password, login: Login) => password !== login.user.trim()] })
      password!: string;
      @Field.string({ optional: true, rules: [(hint) => JSON.parse(hint)] }) hint?: string;
    }
    const check = await echo(Login);
    expect(await check({ user: 1, password: 'p' })).toMatchObject({
      status: 422,
      faults: ['user:type'],
    });
    expect((await check({ user: 'u', password: 'p', hint: '{' })).status).toBe(500);
  });

  test('a rule sees the other fields', async () => {
    @Model()
    class Stay {
      @Field.date() from!: string;
      @Field.date({ rules: [(to, stay: Stay) => to > stay.from || 'It ends too soon.'] })
      to!: string;
    }
    const { body } = await (await echo(Stay))({ from: '2026-03-02', to: '2026-03-01' });
    expect(body.errors).toEqual([
      { in: 'body', field: 'to', code: 'rule', message: 'It ends too soon.' },
    ]);
  });
});

describe('derived models', () => {
  test('PartialOf holds only what was sent: no class fields, initialisers or defaults', async () => {
    class Changes extends PartialOf(Profile) {}
    const check = await echo(Changes);
    expect(Object.entries((await check({ name: 'a' })).received)).toEqual([['name', 'a']]);
    expect({ ...(await check({ note: null })).received }).toStrictEqual({ note: null });
    expect((await check({ name: null })).faults).toEqual(['name:null']);
  });

  test('a PATCH applies no defaults even to a whole model', async () => {
    const check = await echo(Profile);
    expect(Object.keys((await check({ name: 'a' }, 'patch')).received)).toEqual(['name']);
    expect((await check({ name: 'a' })).received).toEqual({ name: 'a', level: 3, theme: 'dark' });
  });

  test('PickOf and OmitOf keep the rules and defaults of the fields that remain', async () => {
    expect(
      (await (await echo(PickOf(Profile, ['level', 'theme'])))({ name: 'a' })).received,
    ).toEqual({ level: 3, theme: 'dark' });
    expect((await (await echo(OmitOf(Line, ['sku'])))({ qty: 0 })).faults).toEqual(['qty:min']);
  });
});
