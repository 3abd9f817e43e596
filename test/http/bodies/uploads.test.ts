import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, join } from 'node:path';
import {
  Body,
  currentRequestId,
  Field,
  Model,
  RequestContext,
  Resource,
  Route,
  Tokens,
  UploadedFile,
} from 'tenonjs';
import { afterTest, deferred, serve, temporaryFolder, until } from '../../support/apps.js';
import { formOf, PNG } from '../../support/forms.js';
import { useOwnTemporaryFolder } from '../../support/environment.js';
import { bearer, SECRET } from '../../support/secret.js';

@Model()
class Album {
  @Field.integer({ default: 1 }) year!: number;
  @Field.file({ maxSize: '2mb' }) notes!: UploadedFile;
  @Field.array(Field.file({ types: ['image/*'] }), { maxItems: 2, default: [] })
  photos!: UploadedFile[];
}

const file = (content: string | Buffer, name = 'a.txt', type = 'text/plain') =>
  new File([content as any], name, { type });
const photo = (name = 'a.png') => file(PNG, name, 'image/png');
const LARGE = randomBytes(1_500_000);

async function albums(
  handle: (album: Album, context: RequestContext) => unknown = (album) => album,
  options = {},
) {
  @Resource('/', options)
  class Albums {
    @Route.post('/') create(@Body() album: Album, context: RequestContext) {
      return handle(album, context);
    }
  }
  const server = await serve({ components: [Albums], auth: { secret: SECRET } });
  const spill = useOwnTemporaryFolder();
  const upload = (fields: Parameters<typeof formOf>[0], headers = {}) =>
    server.send('/', { method: 'POST', body: formOf(fields), headers });
  return {
    ...server,
    upload,
    spilled: () => readdirSync(spill).filter((name) => name.startsWith('tenon-upload')).length,
  };
}

test('files arrive beside typed fields, and the request id is still there', async () => {
  const { upload } = await albums(async ({ year, notes, photos }) => ({
    year,
    text: await notes.text(),
    photos,
    id: currentRequestId(),
  }));
  const { body, headers } = await upload({
    year: '2026',
    notes: file(Buffer.from('\ufeffé', 'utf16le')),
    photos: photo('名.png'),
    unknown: file('x'),
  });
  expect(body).toEqual({
    year: 2026,
    text: 'é',
    photos: [{ name: '名.png', type: 'image/png', size: PNG.length }],
    id: headers['x-request-id'],
  });
});

test.each([
  ['no file', { year: 'x' }, 422, ['year:type', 'notes:required']],
  ['text in place of a file', { notes: 'a' }, 422, ['notes:type']],
  [
    'a file input left empty',
    { notes: file('', '', 'application/octet-stream') },
    422,
    ['notes:required'],
  ],
  ['a file too large', { notes: file(Buffer.alloc(2 * 1024 * 1024 + 1)) }, 413, ['notes:maxSize']],
  [
    'too many files',
    { notes: file(LARGE), photos: [photo(), photo(), photo()] },
    422,
    ['photos:maxItems'],
  ],
  ['another type', { notes: file(LARGE), photos: file('a') }, 422, ['photos:fileType']],
  [
    'a false type',
    { notes: file('a'), photos: file('<html>', 'a.png', 'image/png') },
    422,
    ['photos:fileType'],
  ],
  ['a large file that nothing asks for', { notes: file('a'), other: file(LARGE) }, 413, []],
])('%s is refused, and nothing is left', async (_, fields, status, faults) => {
  const { upload, spilled, app } = await albums();
  expect(await upload(fields)).toMatchObject({ status, faults });
  await app.close();
  expect(spilled()).toBe(0);
});

test('a compressed multipart body is a 415', async () => {
  const { upload } = await albums();
  expect((await upload({ notes: file('a') }, { 'content-encoding': 'gzip' })).status).toBe(415);
});

test('a file that is read after its request has ended says to save it first', async () => {
  const received = deferred<UploadedFile>();
  const { upload, app } = await albums(({ notes }) => received.resolve(notes));
  await upload({ notes: file('a') });
  await app.close();
  await expect((await received.promise).text()).rejects.toThrow('Save it first');
});

test('text in an unknown encoding is a 422 that says so', async () => {
  const { upload } = await albums(({ notes }, { query }) => notes.text(query.as as string));
  expect((await upload({ notes: file(Buffer.from('café au lait', 'latin1')) })).body).toMatchObject(
    { status: 422, code: 'INVALID_ENCODING' },
  );
});

test('a large file waits on disk until the background tasks have ended', async () => {
  const gate = deferred();
  const read = deferred<Buffer>();
  const { upload, spilled } = await albums(({ notes }, context) =>
    context.afterResponse(
      () => gate.promise,
      () => notes.bytes(),
      read.resolve,
    ),
  );
  expect((await upload({ notes: file(LARGE) })).status).toBe(204);
  expect(spilled()).toBe(1);
  gate.resolve();
  expect((await read.promise).equals(LARGE)).toBe(true);
  await until(() => spilled() === 0);
});

test('an upload that is cut off leaves nothing, and one that is malformed is a 400', async () => {
  const { url, spilled, logs, send } = await albums();
  const headers = { 'content-type': 'multipart/form-data; boundary=b' };
  const start = '--b\r\nContent-Disposition: form-data; name="notes"; filename="a"\r\n\r\n';
  const outgoing = request(url, { method: 'POST', headers }).on('error', () => undefined);
  afterTest(() => outgoing.destroy());
  outgoing.write(start + 'a'.repeat(500_000));
  await until(() => spilled() === 1);
  outgoing.destroy();
  await until(() => spilled() === 0);
  for (const init of [
    { headers, body: `${start}abc` },
    { headers: { 'content-type': 'multipart/form-data' }, body: 'a' },
  ]) {
    expect((await send('/', { method: 'POST', ...init })).body).toMatchObject({
      status: 400,
      code: 'MALFORMED_BODY',
    });
  }
  expect(logs).toEqual([]);
});

test('an anonymous upload to a guarded route is a 401, and nothing is stored', async () => {
  let during = 0;
  const { upload, spilled, app, url } = await albums(() => void (during = spilled()), {
    auth: true,
  });
  const status = await new Promise((resolve) => {
    const outgoing = request(
      url,
      { method: 'POST', headers: { 'content-type': 'multipart/form-data; boundary=b' } },
      (response) => resolve(response.statusCode),
    );
    afterTest(() => outgoing.on('error', () => undefined).destroy());
    // It is never finished, so the answer cannot have waited for it.
    outgoing.write(
      `--b\r\nContent-Disposition: form-data; name="notes"; filename="a"\r\n\r\n${'a'.repeat(500_000)}`,
    );
  });
  expect(status).toBe(401);
  expect(spilled()).toBe(0);
  await upload({ notes: file(LARGE) }, bearer(await app.get(Tokens).sign({ sub: 1 })));
  expect(during).toBe(1);
});

test.each([
  ['../../etc/My Photo (1).PNG', 'My-Photo-1.png'],
  ['..\\..\\page.html', 'page.png'],
  ['shell.php.png', 'shell-php.png'],
  ['.htaccess', 'htaccess.png'],
  [`${'名'.repeat(300)}.png`, `${'名'.repeat(50)}.png`],
])('%s is saved inside the folder, as %s', async (sentName, safe) => {
  const folder = join(temporaryFolder(), 'new');
  const { upload } = await albums(({ photos }) =>
    Promise.all(photos.map((picture) => picture.saveTo(folder))),
  );
  const { body } = await upload({ notes: file('a'), photos: [photo(sentName), photo(sentName)] });
  expect(readdirSync(folder).map((name) => name.slice(17))).toEqual([safe, safe]);
  expect(dirname(body[0].path)).toBe(folder);
  expect(readFileSync(body[0].path)).toEqual(PNG);
});

describe('a multipart part', () => {
  async function sendPart(head: string, content: Buffer) {
    const body = {
      text: Field.string({ optional: true }),
      image: Field.file({ types: ['image/*'], optional: true }),
    };
    const { send } = await serve({
      routes: [
        Route.post('/', { body }, ({ body: { image } }) => image?.saveTo(temporaryFolder())),
      ],
    });
    return send('/', {
      method: 'POST',
      headers: { 'content-type': 'multipart/form-data; boundary=b' },
      body: Buffer.concat([
        Buffer.from(`--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n`),
        content,
        Buffer.from('\r\n--b--'),
      ]),
    });
  }

  test.each([
    ['is not UTF-8', 'name="text"', Buffer.from('café', 'latin1')],
    [
      'has an unknown charset',
      'name="text"\r\nContent-Type: text/plain; charset=nonsense',
      Buffer.from('a'),
    ],
  ])('whose text %s is a 400', async (_, head, content) => {
    expect((await sendPart(head, content)).status).toBe(400);
  });

  test('that is a PNG named .svg is saved as .png', async () => {
    const { body } = await sendPart(
      'name="image"; filename="a.svg"\r\nContent-Type: image/png',
      PNG,
    );
    expect(body.name).toMatch(/-a\.png$/);
  });

  test('that is an SVG, which could run scripts, does not count as image/*', async () => {
    const { status } = await sendPart(
      'name="image"; filename="a.svg"\r\nContent-Type: image/svg+xml',
      PNG,
    );
    expect(status).toBe(422);
  });
});
