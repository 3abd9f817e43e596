import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ERROR_CODES } from '../../src/core/index.js';
import { temporaryFolder } from '../support/apps.js';
import { launch, root } from '../support/processes.js';
import { typeErrors } from '../support/type-check.js';

const pages = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page: string) => readFileSync(join(root, page), 'utf8');
const blocks = (page: string, kind: string) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${kind}\n([^]*?)^\`\`\``, 'gm'))].map(
    ([, code]) => code,
  );
const withExamples = pages.filter((page) => blocks(page, 'ts').length > 0);
// Inside the package, so that "tenonjs" resolves to the built one.
const folder = join(root, 'build/doc-examples');

describe('the examples', () => {
  let errors: string[];
  beforeAll(() => {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    for (const page of pages) {
      const program = blocks(page, 'ts').join('\n').replace('port: 3000', 'port: 0');
      writeFileSync(
        join(folder, `${basename(page)}.ts`),
        `${program}\nprocess.exit(0);\nexport {};`,
      );
      blocks(page, 'ts fragment').forEach((code, index) =>
        writeFileSync(join(folder, `${basename(page)}.${index}.ts`), code),
      );
    }
    errors = typeErrors(readdirSync(folder).map((name) => join(folder, name)));
  });

  test('compile against the built package', () => {
    expect(errors).toEqual([]);
  });

  test.each(withExamples)('of %s run', async (page) => {
    const { code, output } = await launch([join(folder, `${basename(page)}.js`)], {
      cwd: temporaryFolder(),
    }).ended;
    expect(code === 0 ? 'ran' : output).toBe('ran');
  });
});

test('every link leads to a page and a heading, and the README lists every page', () => {
  const anchors = (file: string) =>
    [...read(file).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)]
      .filter(([, path, anchor]) => {
        const file = path ? join(dirname(page), path) : page;
        return !existsSync(join(root, file)) || (anchor && !anchors(file).includes(anchor));
      })
      .map(([link]) => page + link),
  );
  expect(broken).toEqual([]);
  expect(pages.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('the page of error codes has exactly the codes of the catalogue', () => {
  expect(
    [...read('docs/error-codes.md').matchAll(/^\| `(\w+)`/gm)].map(([, code]) => code),
  ).toEqual(ERROR_CODES);
});

test('the architecture page names only files that are there', () => {
  const files = [...read('docs/architecture.md').matchAll(/`([\w-]+\/[\w/-]+\.ts)`/g)].map(
    ([, file]) => file,
  );
  expect(files.length).toBeGreaterThan(30);
  expect(files.filter((file) => !existsSync(join(root, 'src', file)))).toEqual([]);
});

test('the page of errors has every code that a client can get', () => {
  const source = readdirSync(join(root, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts') && !/^(etl|lake|pipelines|ingest|cli)/.test(name))
    .map((name) => read(`src/${name}`))
    .join('\n');
  const codes = [
    ...source.matchAll(
      /(?:code: |refusal\([^)]*?, *\s*|\[4\d\d, )'(?!TENON_|BAD_REQUEST)([A-Z_]{4,})'/g,
    ),
  ].map(([, code]) => code);
  expect(codes.length).toBeGreaterThan(30);
  expect(codes.filter((code) => !read('docs/errors.md').includes(code))).toEqual([]);
});
