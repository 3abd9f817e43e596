import { temporaryFolder } from '../support/apps.js';
import { describeWith, findProgram } from '../support/needs.js';
import { launch } from '../support/processes.js';
import { account, store, type Store } from '../support/store.js';
import { isFullRun, LOAD_TEST_TIMEOUT_MS, report } from './traffic.js';

const command = findProgram('schemathesis');
const CHECKS = [
  'not_a_server_error',
  'status_code_conformance',
  'content_type_conformance',
  'response_headers_conformance',
  'response_schema_conformance',
];

/** Each adds a row for requests to find, and gives the header of a user who may change it. */
const SIGN_IN = {
  async store(server: Store) {
    const { headers } = await account(server, 'staff');
    await server.post('/products', { sku: 'A-1', name: 'A product', price: '1.00', stock: 50 });
    return headers.authorization;
  },
  async conduit({ post }: Store) {
    const user = { username: 'writer', email: 'writer@example.com', password: 'a long passphrase' };
    const authorization = `Token ${(await post('/api/users', { user })).body.user.token}`;
    await post(
      '/api/articles',
      { article: { title: 'a', description: 'b', body: 'c' } },
      { authorization },
    );
    return authorization;
  },
};

describeWith(command, 'schemathesis is not installed')('Schemathesis', () => {
  test.each([
    ['store', 'signed in'],
    ['store', 'anonymous'],
    ['conduit', 'signed in'],
    ['conduit', 'anonymous'],
  ] as const)(
    'finds no 5xx and no response that breaks the document of the %s, %s',
    async (sample, who) => {
      const folder = temporaryFolder();
      const server = await store(
        'sqlite::memory:',
        { UPLOAD_DIR: folder, APP__LOG__ACCESS: 'false' },
        sample,
      );
      const authorization = await SIGN_IN[sample](server);
      const { code, output } = await launch(
        [
          ...[
            'run',
            `${server.url}/openapi.json`,
            '--checks',
            CHECKS.join(),
            '--no-color',
            '--seed',
            '1',
          ],
          ...[
            '--generation-database',
            'none',
            '--suppress-health-check',
            'all',
            '--continue-on-failure',
          ],
          // An event stream never ends.
          ...['--exclude-path', '/products/stock-feed'],
          ...(isFullRun
            ? ['--max-examples', '100']
            : ['--max-examples', '5', '--phases', 'examples,fuzzing']),
          ...(who === 'signed in' ? ['--header', `Authorization: ${authorization}`] : []),
        ],
        { command, cwd: folder },
      ).ended;
      if (code !== 0) throw new Error(`${output}\n${server.output().slice(-5000)}`);
      const [summary, cases] = /(\d+) generated.*/.exec(output)!;
      report(`${sample}, ${who}: ${summary}`);
      expect(Number(cases)).toBeGreaterThan(50);
    },
    LOAD_TEST_TIMEOUT_MS,
  );
});
