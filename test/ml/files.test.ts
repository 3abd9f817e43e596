import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import { compress } from '@mongodb-js/zstd';
import { createTar } from 'nanotar';
import { dump, inspect, load, type ModelFile } from 'tenonjs/ml';
import { encode } from '../../src/ml/onnx/protobuf.js';
import { onnx, saved, times } from './onnx-models.js';

const MODEL = times(2);
const META = {
  id: 'a',
  timestamp: '2026-01-01T00:00:00',
  framework: { lib: 'sklearn', version: '1' },
  model: { obj: 'Tree' },
};

const number = (size: number, value: number) =>
  Buffer.from(value.toString(16).padStart(size * 2, '0'), 'hex');
const entry = (name: string, content: Buffer) => [
  number(4, Buffer.byteLength(name)),
  number(8, content.length),
  Buffer.from(name),
  content,
];

/** A file of protocol 1 with zlib, or with the codec that `packed` is in. */
function firstProtocol(
  meta: object | string,
  artifacts: [string, Buffer][] = [],
  model = Buffer.from('not to be unpickled'),
) {
  const listed = Buffer.concat(
    artifacts.flatMap(([name, content]) => entry(name, deflateSync(content))),
  );
  const parts = [
    deflateSync(typeof meta === 'string' ? meta : JSON.stringify(meta)),
    deflateSync(model),
    listed,
  ];
  const body = Buffer.concat([
    number(8, parts[0].length),
    number(8, parts[1].length),
    number(4, artifacts.length),
    number(8, listed.length),
    ...parts,
  ]);
  return Buffer.concat([number(4, 1), number(4, 3), number(8, body.length), body]);
}

async function packed(options = {}) {
  const file = saved('', 'a.flm');
  await dump(MODEL, file, options);
  return file;
}

test.each([
  [undefined, 4],
  ['zlib', 3],
] as const)('what is dumped with %s is loaded whole', async (compression, codec) => {
  const values = { params: { depth: 3 }, metrics: { f1: 0.9 } };
  const artifacts = { '名.txt': saved('from a file'), empty: new Uint8Array() };
  const file = await packed({
    ...values,
    id: 'v1',
    timestamp: new Date(0),
    extra: { zeros: '0'.repeat(64) },
    artifacts,
    columns: ['a', 'b'],
    compression,
  });
  const loaded = await load(file);
  expect(loaded.meta).toMatchObject({
    id: 'v1',
    timestamp: '1970-01-01T00:00:00.000Z',
    framework: { lib: 'onnx' },
    model: values,
    extra: { zeros: '0'.repeat(64) },
  });
  expect(loaded.model).toEqual(MODEL);
  expect(loaded.columns).toEqual(['a', 'b']);
  expect([...loaded.artifacts].map(String)).toEqual(['名.txt,from a file', 'empty,']);
  expect([...readFileSync(file).subarray(0, 8)]).toEqual([0, 0, 0, 2, 0, 0, 0, codec]);
  expect(await inspect(file)).toMatchObject({
    artifacts: [{ name: '名.txt', size: 11 }, { size: 0 }],
    signature: { inputs: [{ name: 'x', type: 'float32', shape: ['n', 2] }] },
  });
});

test('a dump that fails leaves the old file, and nothing beside it', async () => {
  const file = await packed({ id: 'old' });
  await expect(dump(MODEL, file, { artifacts: { '../a': MODEL } })).rejects.toThrow(
    'not a plain file name',
  );
  await expect(dump(MODEL, file, { artifacts: { a: 'missing.txt' } })).rejects.toThrow(
    'missing.txt does not exist',
  );
  await expect(dump(MODEL, file, { columns: ['a', 'a'] })).rejects.toThrow(
    'takes 2 values in a row',
  );
  await expect(dump(file, file)).rejects.toThrow('is packed already');
  mkdirSync(join(dirname(file), 'folder'));
  await expect(dump(MODEL, join(dirname(file), 'folder'))).rejects.toThrow('EISDIR');
  expect((await load(file)).meta.id).toBe('old');
  expect(readdirSync(dirname(file))).toEqual(['a.flm', 'folder']);
});

test('a file that is cut short anywhere is refused, and one with any byte changed is refused or reads the same', async () => {
  const whole = await packed({
    artifacts: { 'a.txt': Buffer.from('some text') },
    metrics: { f1: 0.9 },
  });
  const bytes = readFileSync(whole);
  const original = await load(whole);
  const contentsOf = ({ model, artifacts, meta }: ModelFile) => ({
    model,
    artifacts,
    modelMeta: meta?.model,
  });
  for (let at = 0; at < bytes.length; at++) {
    await expect(load(saved(bytes.subarray(0, at)))).rejects.toThrow(
      /is empty|is cut short|neither/,
    );
    const changed = Buffer.from(bytes);
    changed[at] ^= 1 << (at % 8);
    const outcome = await load(saved(changed)).catch((error) => error.code);
    if (outcome !== 'TENON_INVALID_MODEL_FILE') {
      // The offset is the key, so that a failure names it.
      expect({ [at]: contentsOf(outcome) }).toEqual({ [at]: contentsOf(original) });
    }
  }
});

test.each(['../up', '/root', 'a/b', 'a\\b', 'C:x', '..', '', 'a\0b'])(
  'an artifact named %j is refused',
  async (name) => {
    await expect(inspect(saved(firstProtocol(META, [[name, MODEL]])))).rejects.toThrow(
      'not a plain file name',
    );
  },
);

test('content past the limit is refused, whichever parts and codecs hold it', async () => {
  const zeros = Buffer.alloc(600_000);
  const options = { maxSize: '1mb' };
  const shared = saved(
    firstProtocol(META, [
      ['a', zeros],
      ['b', zeros],
    ]),
  );
  const frames = Buffer.concat([
    Buffer.of(4),
    ...Array(500).fill(await compress(Buffer.alloc(100_000_000))),
  ]);
  const body = Buffer.concat([
    number(8, frames.length),
    number(8, 5),
    number(8, 2),
    frames,
    Buffer.alloc(7),
  ]);
  const endless = saved(Buffer.concat([number(4, 2), number(4, 3), number(8, body.length), body]));
  for (const file of [
    shared,
    endless,
    saved(gzipSync(Buffer.alloc(2_000_000))),
    saved(Buffer.alloc(2_000_000)),
  ]) {
    await expect(
      inspect(file, { maxSize: file === endless ? '2mb' : options.maxSize }),
    ).rejects.toThrow(/holds more than [12] MB/);
  }
});

test('an invalid option of dump or load is a RangeError that names it', async () => {
  await expect(packed({ compression: 'gzip' })).rejects.toThrow(
    new RangeError('"compression" must be zstd or zlib.'),
  );
  await expect(load(saved(MODEL), { maxSize: 'large' })).rejects.toThrow(
    new RangeError('"maxSize" must be a number of bytes, or a size such as "500mb".'),
  );
});

test('an artifact name that a file has twice is damage', async () => {
  const file = saved(
    firstProtocol(META, [
      ['a', MODEL],
      ['a', MODEL],
    ]),
  );
  await expect(inspect(file)).rejects.toThrow('is damaged: it has the artifact "a" twice');
});

test("Flama's files are inspected, and loading one says how to convert it", async () => {
  const meta = JSON.stringify({ ...META, extra: { text: 'NaN', loss: 0 } }).replace(':0}', ':NaN}');
  const archive = createTar([
    { name: 'artifacts/a.txt', data: 'abc' },
    { name: 'model', data: deflateSync(`{"model":"AAAA","meta":${meta}}`) },
  ]);
  for (const file of [firstProtocol(meta, [['a.txt', Buffer.from('abc')]]), gzipSync(archive)].map(
    (bytes) => saved(bytes),
  )) {
    expect(await inspect(file)).toEqual({
      meta: { ...META, extra: { text: 'NaN', loss: null } },
      artifacts: [{ name: 'a.txt', size: 3 }],
    });
    await expect(load(file)).rejects.toThrow(
      /Python model \("sklearn"\)[^]*python -m tenon_ml convert/,
    );
  }
});

test('a file of Flama 1.0 is inspected, and loading it says how to convert it', async () => {
  const file = saved(deflateSync(JSON.stringify({ model: 'AAAA\n', meta: META })));
  expect(await inspect(file)).toEqual({ meta: META, artifacts: [] });
  await expect(load(file)).rejects.toThrow('python -m tenon_ml convert');
});

test('the limit on size holds for a file of Flama 1.0', async () => {
  const file = saved(deflateSync(JSON.stringify({ model: 'A'.repeat(2_000_000), meta: META })));
  await expect(inspect(file, { maxSize: '1mb' })).rejects.toThrow('holds more than 1 MB');
});

test.each([
  ['other compressed JSON', deflateSync('[1]'), /names no framework or model/],
  [
    'an archive with an empty model',
    gzipSync(createTar([{ name: 'model', data: '' }])),
    /has an empty model/,
  ],
  [
    'a later protocol',
    Buffer.concat([number(4, 3), Buffer.alloc(12)]),
    /has protocol 3[^]*Upgrade/,
  ],
  [
    'a later version',
    firstProtocol({ ...META, tenon: { version: 2, sha256: '' } }),
    /format version 2[^]*Upgrade/,
  ],
  [
    'metadata with an open quote',
    firstProtocol(`{"id":"${'a'.repeat(200)}`),
    /metadata is not JSON/,
  ],
  ['a Git LFS pointer', 'version https://git-lfs.github.com/spec/v1', /git lfs pull/],
  ['a pickle', Buffer.of(0x80, 4, 0x95), /tenon_ml\.dump/],
  ['a page', '<html>', /neither a \.flm nor an ONNX file/],
  ['half an ONNX model', MODEL.subarray(0, 40), /cut short/],
  [
    'a model with outside weights',
    onnx([], [], [], { w: [1] }, [encode(14, 1)]),
    /weights in another file/,
  ],
])('%s is refused by name', async (_, content, message) => {
  await expect(load(saved(content))).rejects.toThrow(message);
});
