import {
  Body,
  CurrentUser,
  Field,
  Gateway,
  Guards,
  Model,
  Param,
  Reply,
  Resource,
  Route,
  UploadedFile,
  type Claims,
} from 'tenonjs';

@Model()
export class Picture {
  @Field.file({ maxSize: '1mb' }) image!: UploadedFile;
  // @ts-expect-error -- a file is no string
  @Field.file() path!: string;
}

@Resource('/pictures', {
  auth: 'optional',
  guards: [Guards.apiKey(process.env.KEY), ({ ip }) => ip === '::1'],
})
export class Pictures {
  @Route.put('/:id', { permissions: ['write'], rateLimit: { limit: 1, window: '1m', by: 'user' } })
  put(@Param('id') id: number, @Body() picture: Picture, @CurrentUser() user: Claims): Reply {
    return Reply.created({ id, by: user.sub, size: picture.image.size });
  }
}

// @ts-expect-error -- permissions are a list
Route.get('/', { permissions: 'write' }, () => 1);

// @ts-expect-error -- not an encoding
Gateway('/', { encoding: 'xml' });
