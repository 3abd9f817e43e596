import {
  Body,
  Field,
  Header,
  OnMessage,
  Paging,
  Query,
  Resource,
  Route,
  type AppOptions,
} from 'tenonjs';
import { bootError } from '../../support/apps.js';

const messageFor = async (options: AppOptions) => (await bootError(options)).message;

test.each([
  [{ status: 99 }, 'has the status 99'],
  [{ status: 204, returns: Field.string() }, 'a 204 has no body'],
  [{ bodyLimit: 'large' }, 'has the body limit "large"'],
  [{ consumes: 'jsno' }, 'Did you mean "json"?'],
  [{ produces: 'csv' }, 'Give a media type'],
  [{ paginate: 'pages' }, 'Did you mean "page"?'],
  [{ paginate: 'page', returns: Field.string() }, 'does not return a list'],
  [{ rawBody: true, body: { file: Field.file() } }, 'the raw body of a multipart or GET request'],
  [{ consumes: 'json', body: { file: Field.file() } }, 'does not consume multipart'],
  [{ guards: [undefined] }, 'is not a guard'],
  [{ resource: class Unlisted {} }, 'is not part of the app'],
])('route options %#: the boot error says %p', async (options: any, advice) => {
  expect(await messageFor({ routes: [Route.post('/', options, () => 1)] })).toContain(advice);
});

test('two routes with one name are a boot error that names both', async () => {
  const routes = ['/a', '/b'].map((path) => Route.get(path, { name: 'same' }, () => 1));
  expect(await messageFor({ routes })).toMatch(/GET \/b.*GET \/a.*are both named "same"/);
});

describe('a resource is a boot error', () => {
  test('with a route on a static method', async () => {
    @Resource('/')
    class Wrong {
      @Route.get() static show() {}
    }
    expect(await messageFor({ components: [Wrong] })).toContain('is not an instance method');
  });

  test('with an unknown HTTP method', async () => {
    @Resource('/')
    class Wrong {
      @Route('FETCH' as any) show() {}
    }
    expect(await messageFor({ components: [Wrong] })).toContain('has no valid method and path');
  });

  test('with a parent that is not a resource', async () => {
    @Resource('/', { parent: class Plain {} })
    class Wrong {}
    expect(await messageFor({ components: [Wrong] })).toContain('a parent that is not a resource');
  });

  test('with socket handlers', async () => {
    @Resource('/')
    class Wrong {
      @OnMessage() take() {}
    }
    expect(await messageFor({ components: [Wrong] })).toContain('Mark it @Gateway');
  });
});

describe('a parameter is a boot error', () => {
  test('that takes the body a second time', async () => {
    @Resource('/')
    class Wrong {
      @Route.post() save(@Body(Field.json()) _all: unknown, @Body('name') _name: string) {}
    }
    expect(await messageFor({ components: [Wrong] })).toContain('takes the body 2 times');
  });

  test('that takes the page on a route without "paginate"', async () => {
    @Resource('/')
    class Wrong {
      @Route.get() list(@Paging() _paging: unknown) {}
    }
    expect(await messageFor({ components: [Wrong] })).toContain(
      'needs the route option "paginate"',
    );
  });

  test('that takes every header, but is not a model', async () => {
    @Resource('/')
    class Wrong {
      @Route.get() show(@Header() _all: string) {}
    }
    expect(await messageFor({ components: [Wrong] })).toContain("Name one, as in @Header('name')");
  });

  test('that has no type at run time, and the error shows how to give one', async () => {
    @Resource('/')
    class Wrong {
      @Route.get() list(@Query('tags') _tags: string[], @Query('id') _id: string | number) {}
    }
    const message = await messageFor({ components: [Wrong] });
    expect(message).toContain("@Query('tags', Field.array(Field.string()))");
    expect(message).toContain("@Query('id', Field.string({ optional: true }))");
  });
});
