import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { classifier, times } from '../ml/onnx-models.js';
import { temporaryFolder } from '../support/apps.js';
import { commandIn } from '../support/cli.js';
import { root } from '../support/processes.js';
import { store } from '../support/store.js';

function folderWith(files: Record<string, string | Buffer> = {}) {
  const folder = temporaryFolder();
  for (const [name, content] of Object.entries({
    'side.onnx': classifier(),
    'twice.onnx': times(2),
    ...files,
  })) {
    writeFileSync(join(folder, name), content);
  }
  return commandIn(folder);
}

test('a model is packed, inspected, and run on standard input and on a file that Windows saved', async () => {
  const tenon = folderWith({
    'notes.md': 'abc',
    'in.json': Buffer.from('\ufeff[[1, 0]]\r\n', 'utf16le'),
  });
  expect(
    (
      await tenon.run(
        'model pack side.onnx -o out/side.flm --id v1 --metrics {"f1":1} --columns a,b --artifact notes.md',
      )
    ).code,
  ).toBe(0);
  const { stdout } = await tenon.run('model out/side.flm inspect --pretty');
  expect(stdout).toContain('\n  "meta": {');
  expect(JSON.parse(stdout)).toMatchObject({
    meta: { id: 'v1', model: { metrics: { f1: 1 } } },
    artifacts: [{ name: 'notes.md', size: 3 }],
  });
  const piped = tenon.start('model out/side.flm predict');
  piped.child.stdin.end('{"input": [{"a": 0, "b": 1}]}');
  expect(JSON.parse((await piped.ended).output).output).toEqual(['right']);
  expect(await tenon.run('model side.onnx predict --file in.json --output out.json')).toEqual({
    code: 0,
    stdout: '',
    stderr: '',
  });
  expect(JSON.parse(tenon.read('out.json')).output).toEqual(['left']);
});

test.each([
  [
    'model side.onnx predict -f wrong.json',
    1,
    /input\.0 must be a list of 2 numbers[^]*input\.1\.0 must be a number/,
  ],
  ['model side.onnx predict -f side.onnx', 1, /is not (JSON|valid)/],
  ['model side.onnx predict -f missing.json', 1, /missing\.json/],
  ['model side.onnx inspect -o side.onnx', 2, /would replace side\.onnx/],
  ['model side.onnx explain', 2, /inspect, predict/],
  ['model pack side.onnx --params 3', 2, /JSON object/],
  ['model pack wrong.json', 1, /neither a \.flm nor an ONNX/],
  ['serve missing.flm', 1, /missing\.flm does not exist/],
])('"tenon %s" ends with %d and no stack trace', async (line, status, message) => {
  const { code, stderr } = await folderWith({ 'wrong.json': '[[1], ["a", 2]]' }).run(line);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(code).toBe(status);
});

test('one model is served with no regard to a project in its folder, and stops cleanly', async () => {
  const running = folderWith({ 'nest-cli-like.json': '{}' }).start('serve twice.onnx --port 0');
  const { post, get } = await running.listening();
  expect((await post('/predict/', { input: [[1, 2]] })).body).toEqual({ output: [[2, 4]] });
  expect((await get('/')).body.loaded).toBe(true);
  expect((await get('/docs')).status).toBe(200);
  running.child.kill('SIGTERM');
  expect((await running.ended).code).toBe(0);
});

test.each(['', '--workers 2'])('several are served from a config file alone %s', async (flags) => {
  const tenon = folderWith({
    'models.yaml':
      'ml:\n  models:\n    side: side.onnx\n    twice: { file: twice.onnx, path: /x2, lazy: true }\n',
  });
  const { post } = await tenon.start(`start --config models.yaml ${flags}`).listening();
  const replies = await Promise.all(
    ['/side', '/x2'].map((path) => post(`${path}/predict`, { input: [[1, 2]] })),
  );
  expect(replies.map(({ body }) => body.output)).toEqual([['right'], [[2, 4]]]);
});

test('the sample answers for records and through its own route', async () => {
  const { post, get } = await store('', {}, 'ml');
  const soon = { distance_km: 2, weight_kg: 1, carrier: 'bike', raining: 0 };
  const late = { distance_km: 38, weight_kg: 18, carrier: 'bike', raining: 1 };
  expect((await post('/delays/predict', { input: [soon, late] })).body.output).toEqual([
    'on time',
    'late',
  ]);
  expect((await get('/delays/best-carrier?distance_km=38&weight_kg=18')).body.carrier).toBe('van');
  expect(readFileSync(join(root, 'samples/ml/models/delays.flm')).length).toBeLessThan(50_000);
});
