import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/apps.js';
import { builtProject, commandIn, newProject } from '../support/cli.js';
import { launch } from '../support/processes.js';

describe('new', () => {
  test('gives a project whose migration matches its model, and that serves /docs in production', async () => {
    const tenon = await newProject();
    expect(await tenon.json('migrate generate nothing')).toEqual({
      name: null,
      file: null,
      warnings: [],
    });
    const { get, post } = await tenon.start('start', { NODE_ENV: 'production' }).listening();
    expect((await get('/docs')).text).toContain('<title>Shop');
    expect((await post('/notes', { title: 'First' })).status).toBe(201);
    expect(readdirSync(tenon.folder)).toEqual(
      expect.arrayContaining(['.gitignore', '.dockerignore', 'Dockerfile']),
    );
  });

  test('keeps a copy of a local tarball, and takes a URL as it is', async () => {
    const tenon = commandIn(temporaryFolder());
    writeFileSync(join(tenon.folder, 'my tenon.tgz'), 'bytes');
    await tenon.run(['new', 'My Shop', '--no-install', '--from', 'my tenon.tgz']);
    await tenon.run('new b --no-install --from github:someone/tenon#v1');
    expect(JSON.parse(tenon.read('My Shop/package.json'))).toMatchObject({
      name: 'my-shop',
      dependencies: { tenonjs: 'file:vendor/my_tenon.tgz' },
    });
    expect(tenon.read('My Shop/vendor/my_tenon.tgz')).toBe('bytes');
    expect(JSON.parse(tenon.read('b/package.json')).dependencies.tenonjs).toBe(
      'github:someone/tenon#v1',
    );
  });

  test('packs the checkout that it runs from', async () => {
    const tenon = commandIn(temporaryFolder());
    await tenon.run('new a --no-install');
    const tarball = JSON.parse(tenon.read('a/package.json')).dependencies.tenonjs.replace(
      'file:',
      'a/',
    );
    const { output } = await launch(['-tzf', tarball], { command: 'tar', cwd: tenon.folder }).ended;
    expect(output.split('\n')).toEqual(
      expect.arrayContaining(['package/dist/cli/main.js', 'package/templates/project/_gitignore']),
    );
  });

  test.each([
    ['new a --from tenonjs', 2, /not a tarball/],
    ['new a --from ^1.0.0', 2, /not a tarball/],
    ['new a --from gone.tgz', 2, /not a tarball/],
    ["new it's", 2, /cannot be the name of a package/],
    ['new taken', 1, /not empty/],
  ])('"%s" writes nothing', async (line, code, message) => {
    const tenon = commandIn(temporaryFolder());
    mkdirSync(join(tenon.folder, 'taken/work'), { recursive: true });
    expect(await tenon.run(`${line} --no-install`)).toMatchObject({
      code,
      stderr: expect.stringMatching(message),
    });
    expect(readdirSync(tenon.folder, { recursive: true })).toEqual(['taken', 'taken/work']);
  });
});

describe('generate', () => {
  test('writes code of every kind and type that compiles, boots and passes its tests', async () => {
    const tenon = await newProject();
    const everyType =
      'string integer number boolean decimal bigint uuid email url date time datetime json'
        .split(' ')
        .flatMap((type) => [`a-${type}:${type}`, `maybe-${type}:${type}:optional`])
        .join(' ');
    mkdirSync(join(tenon.folder, 'src/tags'));
    writeFileSync(
      join(tenon.folder, 'src/tags/label.ts'),
      "import { Field, Model } from 'tenonjs';\n@Model({ table: 'tags' })\nexport class Tag {\n  @Field.id('uuid') id!: string;\n}\n",
    );
    for (const line of [
      `resource order-lines ${everyType} state:enum=new,paid code:string:unique rank:int:index note?`,
      'model person name',
      'resource person',
      'resource shop/Book title author:ref=person editorId:ref=person:optional tag:ref sequel:ref=book:optional',
      'resource job title',
      'service pricing --lifetime scoped',
      'use-case place-order qty:integer note:string:optional',
      'use-case ping',
      'job send-welcome address:email',
      'job sweep',
    ]) {
      await tenon.json(`g ${line}`);
    }
    const { file } = await tenon.json('g migration everything');
    expect(tenon.read(file)).toMatch(
      /createTable\('order_lines'[^]*createTable\('people'|createTable\('people'[^]*createTable\('order_lines'/,
    );
    expect(tenon.read((await tenon.json('g migration by hand')).file)).toMatch(
      /change\(schema: Schema\): void \{\n {2}\}/,
    );
    expect(await tenon.json('check', { NODE_ENV: 'production' })).toEqual({
      ok: true,
      problems: [],
      warnings: [],
    });

    const { scripts } = JSON.parse(tenon.read('package.json'));
    const { output } = await launch(scripts.test.split(' ').slice(1), { cwd: tenon.folder }).ended;
    expect(output).toMatch(/Tests: +5 passed, 5 total/);
    const typed = await launch(['node_modules/typescript/bin/tsc', '-p', 'test'], {
      cwd: tenon.folder,
    }).ended;
    expect(typed.code).toBe(0);
    expect(typed.output).toBe('');

    const { get, post } = await tenon.start('start').listening();
    await post('/people', { name: 'A' });
    expect(
      (await post('/books', { title: 'T', authorId: 1, tagId: crypto.randomUUID() })).status,
    ).toBe(409);
    expect((await get('/books?author__name=A')).status).toBe(200);
  });

  test('writes all of its files or none, and replaces one only when forced', async () => {
    const tenon = builtProject({ 'test/books.test.ts': 'mine' });
    expect(await tenon.run('g resource book title')).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/books\.test\.ts\nAdd --force/),
    });
    expect((await tenon.run('g resource book title --force --dry-run')).stdout).toBe(
      'would create src/books/book.ts\nwould create src/books/book-resource.ts\nwould replace test/books.test.ts\n',
    );
    expect(existsSync(join(tenon.folder, 'src/books'))).toBe(false);
    expect(tenon.read('test/books.test.ts')).toBe('mine');
    await tenon.json('g resource book title --force');
    expect(tenon.read('test/books.test.ts')).toContain('BookResource');
    expect((await tenon.run('g model other/book title')).stderr).toMatch(
      /already has a model named Book/,
    );
  });

  test.each([
    ['books', 'src/books/book.ts'],
    ['book-resource', 'src/books/book.ts'],
    ['Lens', 'src/lens/lens.ts'],
    ['HumanResource', 'src/human-resources/human-resource.ts'],
  ])('the resource %s has its model in %s', async (name, file) => {
    expect((await builtProject({}).json(`g resource ${name} --dry-run`))[0].file).toBe(file);
  });

  test.each([
    ['resource book title:strng', /Did you mean "string"/],
    ['resource book title:string:uniq', /Did you mean "unique"/],
    ['resource book title Title', /given twice/],
    ['resource book id:integer', /has "id" already/],
    ['resource book state:enum', /needs a list/],
    ["resource book state:enum=a');x('", /needs a list/],
    ['resource book title:string=5', /a value that its type does not take/],
    ['resource book extra:json:index', /cannot have an index/],
    ['resource book constructor', /every object uses/],
    ['resource book 2nd', /cannot be a field's name/],
    ['resource book author:ref', /no model Author/],
    ['resource ../book', /cannot be a folder/],
    ['resource date', /Date is taken/],
    ['job job', /Job is taken/],
    ['job mail to:email:unique', /only a table can have/],
  ])('"%s" is refused', async (line, message) => {
    const tenon = builtProject({});
    expect((await tenon.run(`g ${line}`)).stderr).toMatch(message);
    expect(readdirSync(join(tenon.folder, 'src'))).toEqual(['main.ts']);
  });
});
