import { inspect } from 'node:util';
import { Field, loadConfig, Secret } from 'tenonjs';
import { configFolder, Mail, Retry } from '../support/config.js';

const load = (files: Record<string, string | Buffer>, variables = {}) =>
  loadConfig({ folder: configFolder(files).folder, variables });

async function problems(files: Record<string, string | Buffer>, variables = {}) {
  const { folder, short } = configFolder(files);
  const error = await loadConfig({ folder, variables, sections: [Mail] }).catch((thrown) => thrown);
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
  return error.problems.map(({ message, fix }: any) => short(`${message} ${fix}`));
}

describe.each(
  Object.entries({
    'app.yaml':
      'mail:\n  smtpHost: C:\\new\\é#1\n  port: 587\n  secure: yes\n  copies: [a, b]\n  retry:\n    times: 1\n',
    'app.json':
      '{\n\t"mail": {\n\t\t"smtpHost": "C:\\\\new\\\\é#1", "port": 587, "secure": true,\n"copies": ["a", "b"], "retry": { "times": 1 } }\n}',
    'app.toml':
      "[mail]\nsmtpHost = 'C:\\new\\é#1'\nport = 587\nsecure = true\ncopies = ['a', 'b']\nretry.times = 1\n",
    'app.ini':
      '; a comment\n[mail]\nsmtpHost = C:\\new\\é#1\nport: "587"\nsecure = On\ncopies = a, b\n[mail.retry]\ntimes = 1\n',
    '.env':
      '# a comment\nAPP__MAIL__SMTP_HOST="C:\\new\\é#1"\nexport APP__MAIL__PORT = 587 # why\nAPP__MAIL__SECURE=1\nAPP__MAIL__COPIES=\'["a","b"]\'\nAPP__MAIL__RETRY__TIMES=1',
  }),
)('%s', (name, text) => {
  test.each([
    ['as it is', Buffer.from(text)],
    ['with a byte-order mark and CRLF', Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['in UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['in UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ])('is read %s', async (_, bytes) => {
    expect((await load({ [name]: bytes })).section(Mail)).toEqual({
      smtpHost: 'C:\\new\\é#1',
      port: 587,
      secure: true,
      copies: ['a', 'b'],
      retry: { times: 1 },
    });
  });

  test('names the line of a bad value', async () => {
    expect(await problems({ [name]: text.replace('587', '5.5') })).toEqual([
      expect.stringMatching(`^"mail.port" in .*${name}:[34]\\)? must be`),
    ]);
  });

  test('in a code page names the cause', async () => {
    expect(await problems({ [name]: Buffer.from(text, 'latin1') })).toEqual([
      `${name} is not valid UTF-8 text. Save it as UTF-8.`,
    ]);
  });
});

describe('precedence', () => {
  const files = {
    'base/shared.toml':
      'includes = "deep.json"\n[mail]\nsmtpHost = "shared"\nport = 1\ncopies = ["shared"]',
    'base/deep.json': '{ "mail": { "secure": true, "port": 0 } }',
    'app.yaml': 'includes: [.\\base\\shared.toml]\nmail: { port: 2 }',
    'app.development.yaml': 'mail: { port: 3 }',
    'app.production.yaml': 'mail: { port: 4, copies: [production] }',
    'app.test.yaml': 'mail:',
  };

  test.each([
    [{}, { port: 3, smtpHost: 'shared', secure: true }],
    [{ NODE_ENV: 'test' }, { port: 2 }],
    [
      { NODE_ENV: 'test', APPLICATION_ENVIRONMENT: 'production' },
      { port: 4, copies: ['production'] },
    ],
    [{ APP__MAIL: '{"port":5,"secure":false}' }, { port: 5, secure: false, smtpHost: 'shared' }],
    [{ APP__MAIL__PORT: '6', APP__MAIL: '{"port":5}' }, { port: 6 }],
    [{ APP__MAIL__PORT: '', MAIL: '/var/mail/root' }, { port: 3 }],
  ])('under %j gives %j', async (variables, expected) => {
    expect((await load(files, variables)).section(Mail)).toMatchObject(expected);
  });

  test('listed files merge left to right, under .env files, under the environment', async () => {
    const { path } = configFolder({
      'a.ini': 'A=a\nB=a\nC=a\nD=a',
      'b.yaml': '{ B: b, C: b }',
      'local.env': 'C=dotenv\nD=dotenv',
    });
    const settings = await loadConfig({
      files: ['local.env', 'a.ini', 'b.yaml'].map(path),
      variables: { D: 'real' },
    });
    expect(['A', 'B', 'C', 'D'].map((name) => settings.get(name))).toEqual([
      'a',
      'b',
      'dotenv',
      'real',
    ]);
  });
});

test.each([
  ['${A}:${B:x}', 'a: b # c:x'],
  ['${B:postgres://h:5432/db}', 'postgres://h:5432/db'],
  ['${EMPTY:x}|${EMPTY}|${B:}', 'x||'],
  ['${B:${C: -1}}', '-1'],
  ['$${A} $A $', '${A} $A $'],
  ['${NESTED}', '${A}'],
])('%s becomes %s', async (template, expected) => {
  expect(
    (
      await load(
        { 'app.json': JSON.stringify({ key: template }) },
        { A: 'a: b # c', EMPTY: '', NESTED: '${A}' },
      )
    ).get('key'),
  ).toBe(expected);
});

describe('faults', () => {
  test('are listed together, each with its place, and never with its value', async () => {
    const file =
      'mail:\n  prot: 1\n  password: ${MAIL_PASSWORD}\n  secure: hunter2\n  retry:\n    tims: 2\n  copies: [7]\n  port: ${UNUSED}';
    expect(await problems({ 'app.yaml': file }, { APP__MAIL__PORT: 'hunter2' })).toEqual([
      expect.stringMatching(/^"mail.password" in app.yaml:3 needs the variable MAIL_PASSWORD/),
      expect.stringMatching(/^"mail.prot" in app.yaml:2 is not a setting. .*port/),
      '"mail.retry.tims" in app.yaml:6 is not a setting. Did you mean "times"?',
      expect.stringMatching(/^"mail.smtpHost" .*is required. .*APP__MAIL__SMTP_HOST/),
      expect.stringMatching(/^"mail.port" in the variable APP__MAIL__PORT must be/),
      expect.stringMatching(/^"mail.secure" in app.yaml:4 must be/),
      expect.stringMatching(/^"mail.copies.0" in app.yaml:7 must be .* Put it in quotes/),
    ]);
  });

  test.each([
    [{ 'app.yaml': 'a: 1\npassword: "hunter2' }, /app.yaml cannot be read: .* line 2/],
    [{ 'app.yaml': 'password: *hunter2' }, /needs quotes/],
    [{ 'app.yaml': 'password: !hunter2' }, /line 1/],
    [{ 'app.yaml': 'a: "C:\\data"' }, /backslash/],
    [{ 'app.json': '{ "password": hunter2 }' }, /line 1/],
    [{ 'app.toml': 'a = 1\npassword = hunter2' }, /line 2/],
    [{ 'app.ini': 'a = 1\nhunter2' }, /line 2/],
    [{ 'app.ini': 'a = 1\na = hunter2' }, /repeated at line 2/],
    [{ 'app.ini': 'a = hunter2 ; why' }, /a line of its own/],
    [{ '.env': 'A="two\nlines"\nB="hunter2' }, /line 3/],
    [{ 'app.json': '{ "a": "C:\\temp\\new" }' }, /backslash .* line 1/],
    [{ 'app.toml': '# "C:\\a"\na = ".\\new"' }, /backslash .* line 2/],
    [{ 'app.ini': 'a = hunter2\n[a]' }, /a key is also a section at line 2/],
    [{ 'app.yaml': 'includes: local.env' }, /not a config file/],
    [{ 'app.ini': 'a = ; why' }, /a line of its own/],
    [{ 'app.ini': 'a = "x" ; "y"' }, /a line of its own/],
    [{ 'app.yaml': 'a: &a { b: *a }' }, /an alias/],
    [{ 'app.toml': '[mail]\nsmtpHost = "h"\nport = inf' }, /"mail.port"/],
    [{ 'app.yaml': 'mail: { smtpHost: "${HOST:?hunter2}" }' }, /malformed reference/],
    [{ 'app.ini': "[mail]\nsmtpHost = h\ncopies = ['a', 'b']" }, /"mail.copies"/],
    [{ 'app.yaml': Buffer.from([0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]) }, /UTF-32 or binary/],
    [{ 'app.yaml/inside': '' }, /it is not a file/],
    [{ 'app.yaml': '- hunter2' }, /keys and values/],
    [{ 'app.yaml': `a: ${'x'.repeat(1024 * 1024)}` }, /larger than 1 MB/],
    [{ 'app.yaml': 'includes: nope.yaml' }, /nope.yaml, named by app.yaml:1, does not exist/],
    [
      { 'app.yaml': 'includes: b.yaml', 'b.yaml': 'includes: app.yaml' },
      /app.yaml includes b.yaml includes app.yaml/,
    ],
    [{ 'app.yaml': 'mail: { smtpHost: "${HOST:-hunter2}" }' }, /malformed reference/],
  ])('file %# names its cause', async (files, cause) => {
    expect(await problems(files)).toEqual([expect.stringMatching(cause)]);
  });
});

test('a single look-up is cast by its shape', async () => {
  const settings = await load(
    { 'app.yaml': 'a: { b: "7" }' },
    { ON: 'YES', LINK: 'redis://h:1', IDS: '1, 2', RETRY: '{"times":"2"}', KEY: '123', BAD: 'h:1' },
  );
  expect(settings.get('a.b', Number)).toBe(7);
  expect(settings.get('ON', Boolean)).toBe(true);
  expect(settings.get('LINK', Field.url())).toBe('redis://h:1');
  expect(settings.get('IDS', [Number])).toEqual([1, 2]);
  expect(settings.get('RETRY', Retry)).toEqual({ times: 2 });
  expect(settings.get('KEY', Field.secret()).reveal()).toBe('123');
  expect(settings.get('NONE', Field.integer({ default: 1 }))).toBe(1);
  expect(() => settings.get('BAD', Field.url())).toThrow(
    /"BAD" in the variable BAD .* must be a URL/,
  );
  expect(() => settings.get('NONE')).toThrow(/"NONE" is required/);
  expect(inspect(settings, { depth: 9 })).not.toContain('123');
});

test('a secret is masked wherever it is shown', () => {
  const secret = new Secret('hunter2');
  const shown = [
    `${secret}`,
    JSON.stringify({ secret }),
    inspect({ secret }, { showHidden: true, customInspect: false }),
    inspect(new Error('x', { cause: secret })),
    JSON.stringify({ ...secret }),
  ];
  for (const text of shown) expect(text).not.toContain('hunter2');
  expect(`${secret}`).toBe('*****');
  expect(secret.reveal()).toBe('hunter2');
});

test('a look-up does not fall back to its default past a value that was meant for it', async () => {
  for (const settings of [
    await load({ 'app.yaml': 'mail.port: 5' }),
    await load({}, { APP__MAIL: '{port:5}' }),
  ]) {
    expect(() => settings.get('mail.port', Field.integer({ default: 25 }))).toThrow(
      'cannot be reached',
    );
  }
  await expect(loadConfig({ folder: 'no-such-folder' })).rejects.toThrow('a folder that exists');
});

test('a variable keeps its spaces, and a path its last backslash', async () => {
  const settings = await load({ '.env': 'A=" a "\nB="C:\\dir\\"\nC="#fff"' }, { D: '1 ' });
  expect(settings.get('A')).toBe(' a ');
  expect(settings.get('B')).toBe('C:\\dir\\');
  expect(settings.get('C')).toBe('#fff');
  expect(settings.get('D', Number)).toBe(1);
});

test('a double-quoted .env value has its line breaks and quotes unescaped', async () => {
  const settings = await load({ '.env': 'A="one\\n\\"two\\" three"' });
  expect(settings.get('A')).toBe('one\n"two" three');
});

test('an empty value is null for a nullable setting, and otherwise takes the default', async () => {
  const settings = await load({ 'app.yaml': 'limit:\nport: ""' });
  expect(settings.get('limit', Field.integer({ nullable: true }))).toBeNull();
  expect(settings.get('port', Field.integer({ default: 25 }))).toBe(25);
});

test('a JSON setting parses an object in a variable, and leaves other text as it is', async () => {
  const settings = await load({}, { OBJECT: '{"a":1}', TEXT: '12' });
  expect(settings.get('OBJECT', Field.json())).toEqual({ a: 1 });
  expect(settings.get('TEXT', Field.json())).toBe('12');
});

test('a setting cannot have an async rule', async () => {
  const settings = await load({}, { HOST: 'h' });
  expect(() => settings.get('HOST', Field.string({ rules: [async () => true] }))).toThrow(
    'has an async rule',
  );
});
