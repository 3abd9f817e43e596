import { inspect } from 'node:util';
import fc from 'fast-check';
import { Flow, Secret } from 'tenonjs';

const initial = () => ({
  name: 'a',
  limits: { low: 1, high: 9 },
  tags: ['x'],
  users: {} as Record<string, { role: string }>,
});

function recording(pattern: string) {
  const flow = new Flow(initial());
  const heard: unknown[] = [];
  const stop = flow.onChange(pattern as any, ({ path, previous, value }) =>
    heard.push([path, previous, value]),
  );
  return { flow, heard, stop };
}

test('state reads as plain values, which stay current, while a snapshot stays as it was', () => {
  const flow = new Flow(initial());
  const { limits } = flow.state;
  const before = flow.snapshot();
  flow.state.limits.low++;
  flow.update({ limits: { high: 8 }, tags: ['y'], users: { 'a.b': { role: 'admin' } } });
  const expected = {
    name: 'a',
    limits: { low: 2, high: 8 },
    tags: ['y'],
    users: { 'a.b': { role: 'admin' } },
  };
  expect(JSON.parse(JSON.stringify(flow.state))).toEqual(expected);
  expect({ ...limits }).toEqual(expected.limits);
  expect(before).toEqual(initial());
  expect(inspect(limits)).toBe('{ low: 2, high: 8 }');
  delete flow.state.users['a.b'];
  expect('a.b' in flow.state.users).toBe(false);
});

test('the state is a frozen copy, and rejects prototype pollution and cycles', () => {
  const original = initial();
  const flow = new Flow(original);
  original.limits.low = 5;
  expect(() => flow.state.tags.push('y')).toThrow(/not extensible/);
  flow.update(
    JSON.parse('{"__proto__":{"polluted":1},"users":{"constructor":{"prototype":{"polluted":1}}}}'),
  );
  expect(flow.state.limits.low).toBe(1);
  expect(({} as any).polluted).toBeUndefined();
  expect((flow.state as any).polluted).toBeUndefined();
  const circular: any = {};
  expect(() => flow.update((circular.users = circular))).toThrow('circular');
});

test.each([
  ['limits.low', [['limits.low', 1, 2]]],
  ['limits', [['limits', { low: 1, high: 9 }, { low: 2, high: 9 }]]],
  ['limits.*', [['limits.low', 1, 2]]],
  ['users.*.role', [['users.u.role', undefined, 'r']]],
  [
    '**',
    [
      ['limits.low', 1, 2],
      ['users.u.role', undefined, 'r'],
    ],
  ],
  ['tags', []],
])('a listener on %s hears %j', (pattern, expected) => {
  const { flow, heard, stop } = recording(pattern);
  flow.update({ limits: { low: 2, high: 9 }, tags: ['x'], users: { u: { role: 'r' } } });
  stop();
  flow.state.limits.low = 3;
  expect(heard).toEqual(expected);
});

test('listeners hear changes in order, and their errors undo nothing', async () => {
  const errors = [] as any[];
  const heard = [] as number[];
  const flow = new Flow({ count: 0 }, { onError: (error) => errors.push(error) });
  flow.onChange('count', ({ value }) => value === 1 && flow.update({ count: 2 }));
  flow.onChange('count', () => JSON.parse('{'));
  flow.onChange('count', ({ value }) => heard.push(value));
  flow.state.count = 1;
  await Promise.resolve();
  expect(heard).toEqual([1, 2]);
  expect(errors).toHaveLength(2);
  expect(flow.state.count).toBe(2);
  flow.onChange('count', () => flow.state.count++);
  flow.state.count = 5;
  expect(errors.at(-1).message).toContain('1000 times in a row');
});

test('a new secret is a change, and an equal one is not', () => {
  const flow = new Flow({ key: new Secret('a') });
  const heard: string[] = [];
  flow.onChange('key', ({ value }) => heard.push(value.reveal()));
  for (const text of ['a', 'b']) flow.state.key = new Secret(text);
  expect(heard).toEqual(['b']);
});

test('a rejected update changes nothing and reaches no listener', () => {
  const limit = fc.integer({ min: -3, max: 12 });
  fc.assert(
    fc.property(
      fc.array(fc.record({ low: limit, high: limit }, { requiredKeys: [] })),
      (patches) => {
        const { flow, heard } = recording('name');
        flow.validate('limits.*', (value) => value! >= 0 || 'is negative');
        flow.validate('limits', ({ low, high }) => low <= high);
        let expected = initial();
        let accepted = 0;
        for (const [index, limits] of patches.entries()) {
          const next = {
            ...expected,
            name: String(index),
            limits: { ...expected.limits, ...limits },
          };
          const update = () => flow.update({ name: next.name, limits });
          if (next.limits.low < 0 || next.limits.low > next.limits.high) {
            expect(update).toThrow(/^limits/);
          } else {
            update();
            expected = next;
            accepted++;
          }
          expect(flow.snapshot()).toEqual(expected);
          expect(heard).toHaveLength(accepted);
        }
      },
    ),
    { seed: 1, numRuns: 50 },
  );
});

test('an environment falls back to the one above it, and keeps its own changes', () => {
  const overlays = { production: { limits: { high: 99 } }, 'production.eu': { name: 'eu' } };
  const flow = new Flow(initial(), { overlays, environment: 'production.eu' });
  const seen = () => [flow.state.name, flow.state.limits.low, flow.state.limits.high];
  flow.state.limits.low = 2;
  flow.useEnvironment('constructor');
  expect(seen()).toEqual(['a', 1, 9]);
  flow.useEnvironment('production.eu');
  expect(seen()).toEqual(['eu', 2, 99]);
});

test.each(['limits..low', '**.low', 'lim*'])('%s is not a path', (pattern) => {
  expect(() => recording(pattern)).toThrow(`"${pattern}" is not a path`);
});

test('an async validator throws, and the change is not made', () => {
  const flow = new Flow(initial());
  flow.validate('name', (async () => true) as any);
  expect(() => flow.update({ name: 'b' })).toThrow('cannot be async');
  expect(flow.state.name).toBe('a');
});

test('a validator of the whole state applies until it is removed', () => {
  const flow = new Flow(initial());
  const remove = flow.validate('', () => false);
  expect(() => flow.update({ name: 'b' })).toThrow('The state is not valid');
  remove();
  flow.update({ name: 'b' });
  expect(flow.state.name).toBe('b');
});

describe('a flag', () => {
  const users = Array.from({ length: 5000 }, (_, id) => id);
  const enabled = (state: Record<string, any>, name = 'a') => {
    const flow = new Flow(state);
    return users.filter((id) => flow.isEnabled(name, id));
  };

  test('reaches its share, keeps its users as it grows, and picks others than another flag', () => {
    const few = enabled({ a: 10 });
    const more = enabled({ a: 50 });
    const other = enabled({ b: 50 }, 'b');
    expect(Math.abs(few.length - 500)).toBeLessThan(70);
    expect(more).toEqual(expect.arrayContaining(few));
    expect(Math.abs(more.filter((id) => other.includes(id)).length - 1250)).toBeLessThan(110);
  });

  test('ranks a user by SHA-256, the same in every release', () => {
    // sha256("a:1") begins with 2b2c40a6.
    expect([16.86, 16.87].map((a) => new Flow({ a }).isEnabled('a', '1'))).toEqual([false, true]);
  });

  test('can be a switch, or name users', () => {
    expect([true, false, 100, 0, undefined].map((a) => enabled({ a }).length)).toEqual([
      5000, 0, 5000, 0, 0,
    ]);
    expect(enabled({ a: { allow: ['3', 4], deny: [4] } })).toEqual([3]);
    expect(new Flow({ a: 99 }).isEnabled('a')).toBe(false);
    expect(() => enabled({ a: 'yes' })).toThrow('must be true, false');
  });
});
