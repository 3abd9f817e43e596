import { Body, createApp, Field, Model, Resource, Route, UploadedFile } from 'tenonjs';

@Model()
class Album {
  @Field.string() title!: string;
  @Field.file({ maxSize: '5mb', types: ['image/png', 'image/jpeg'] }) cover!: UploadedFile;
  @Field.array(Field.file({ types: ['image/*'] }), { maxItems: 20, default: [] }) photos!: UploadedFile[];
}

@Resource('/albums')
class AlbumResource {
  @Route.post('/', { status: 201 })
  async create(@Body() { title, cover }: Album): Promise<object> {
    const { name } = await cover.saveTo('uploads');
    return { title, cover: name };
  }
}

import { createHmac, timingSafeEqual } from 'node:crypto';
import { Header, RawBody, UnauthorizedError } from 'tenonjs';

@Resource('/webhooks')
class WebhookResource {
  @Route.post('/payments')
  receive(@RawBody() bytes: Buffer, @Header('x-signature', Field.string()) signature: string): void {
    const expected = createHmac('sha256', 'the shared secret').update(bytes).digest();
    const given = Buffer.from(signature, 'hex');
    if (given.length !== expected.length || !timingSafeEqual(given, expected)) throw new UnauthorizedError();
  }
}

await createApp({ components: [AlbumResource, WebhookResource] });

process.exit(0);
export {};
