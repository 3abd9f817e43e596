import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '../support/apps.js';
import { builtProject, COMMAND, commandIn } from '../support/cli.js';
import { describeWith, findProgram } from '../support/needs.js';
import { launch } from '../support/processes.js';
import { createProgram } from '../../src/cli/program.js';

const everyCommand = (command: any = createProgram('1')): any[] => [
  command,
  ...command.commands.flatMap((child: any) => everyCommand(child)),
];

test('every command has help with an example of itself', () => {
  const lacking = everyCommand().filter((command) => {
    let help = '';
    command.configureOutput({ writeOut: (text: string) => (help += text) }).outputHelp();
    const [, examples = ''] = help.split(/Examples?:\n/);
    return ![command.name(), ...command.aliases()].some((name) => examples.includes(` ${name}`));
  });
  expect(lacking.map((command) => command.name())).toEqual([]);
  expect(everyCommand().length).toBeGreaterThan(25);
});

test('--help loads no package but commander', async () => {
  const folder = temporaryFolder();
  writeFileSync(
    join(folder, 'hooks.mjs'),
    `import { writeSync } from 'node:fs';
     export function load(url, context, next) { writeSync(2, 'LOADED ' + url + '\\n'); return next(url, context); }`,
  );
  writeFileSync(
    join(folder, 'spy.mjs'),
    `import { register } from 'node:module'; register('./hooks.mjs', import.meta.url);`,
  );
  const { code, output } = await launch(['--import', './spy.mjs', COMMAND, '--help'], {
    cwd: folder,
  }).ended;
  const places = [...output.matchAll(/LOADED file:.*\/node_modules\/([^/]+)/g)].map(
    ([, place]) => place,
  );
  expect(code).toBe(0);
  expect([...new Set(places)]).toEqual(['commander']);
});

test.each([
  ['', /Usage: tenon/],
  ['rotes', /Did you mean routes/],
  ['migrate', /Usage: tenon migrate/],
  ['start --port http', /whole number from 0 to 65535/],
  ['start --workers 0', /whole number from 1 to 256/],
  ['routes --jsno', /Did you mean --json/],
  ['routes extra', /too many arguments/],
  ['jobs list --state dead', /waiting, running, succeeded, failed/],
  ['jobs retry', /either the ids of jobs, or --all/],
  ['jobs retry 1 --queue mail', /--queue goes with --all/],
  ['ingest run -c c.yml --memory-limit 1mb', /from 64mb/],
  ['ingest validate -c c.yml --var OUT', /--var as name=value/],
  ['ingest init a.csv -o a.csv', /--output is the sample itself/],
  ['model pack a.onnx --artifact a/x --artifact b/x', /same file name/],
  ['new', /missing required argument 'name'/],
])('"tenon %s" is a usage error, with status 2', async (line, message) => {
  expect(await commandIn(temporaryFolder()).run(line)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

test.each([
  ['routes', {}, /no nest-cli-like\.json[^]*tenon new/],
  [
    'routes --project shpo',
    { 'nest-cli-like.json': '{"projects":{"shop":{}}}' },
    /Did you mean "shop"/,
  ],
  ['routes -c missing.yaml', { 'src/a.ts': '' }, /missing\.yaml/],
  ['openapi -o package.json/x.json', { 'src/a.ts': '' }, /EEXIST|ENOTDIR/],
  ['build', { 'src/a.ts': '' }, /npm install --save-dev typescript/],
  ['start', { 'nest-cli-like.json': '{"outDir":"out"}' }, /Run: tenon build/],
  ['routes', { 'src/main.ts': 'export {};' }, /main\.js has ended without calling bootstrap/],
  ['start', { 'src/main.ts': 'export {};' }, /main\.js has ended without calling bootstrap/],
  ['routes', { 'src/main.ts': "import './gone.js';" }, /main\.js cannot be imported/],
  ['migrate run', { 'src/a.ts': '' }, /needs a database/],
  ['worker', { 'src/a.ts': '' }, /no job to run/],
  ['jobs list', { 'src/a.ts': '' }, /no @Job class/],
])('"tenon %s" with %j fails with status 1 and no stack trace', async (line, files, message) => {
  const tenon = Object.keys(files).length > 0 ? builtProject(files) : commandIn(temporaryFolder());
  const { code, stderr } = await tenon.run(line);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(code).toBe(1);
});

describeWith(process.platform === 'linux' && findProgram('script'), 'there is no "script" command')(
  'in a terminal',
  () => {
    test.each([
      [{}, true],
      [{ NO_COLOR: '1' }, false],
    ])('with %j, colour is %s', async (env, isColoured) => {
      const { folder } = builtProject({ 'src/a.ts': '' });
      const { output } = await launch(
        ['-qec', `'${process.execPath}' '${COMMAND}' check`, '/dev/null'],
        {
          command: 'script',
          cwd: folder,
          env: { TERM: 'xterm-256color', CI: undefined, NO_COLOR: undefined, ...env },
        },
      ).ended;
      expect(output).toContain('No problems');
      expect(output.includes('\u001b[')).toBe(isColoured);
    });
  },
);
