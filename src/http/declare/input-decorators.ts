import type { InputSource } from '../../core/index.js';
import { markParameter, type Marker } from '../../invoke/index.js';
import type { Exchange } from '../context/exchange.js';
import type { Shape } from '../../model/index.js';

interface InputDecorator {
  /** One value. Without a field, it is typed by its parameter. */
  (name: string, field?: Shape): ParameterDecorator;
  /** All of them, as the parameter's model class or as the given model or schema. */
  (model?: Shape): ParameterDecorator;
}

function input(source: InputSource): InputDecorator {
  return (...args: unknown[]) => {
    const name = typeof args[0] === 'string' ? (args.shift() as string) : undefined;
    return markParameter({
      kind: 'input',
      source,
      name,
      ...(args.length > 0 && { shape: args[0] }),
    });
  };
}

/**
 * A path parameter. A bad value is a 400.
 *
 * @example
 * @Route.get('/:id')
 * one(@Param('id') id: number) {}
 */
export const Param = input('path');

/**
 * A query parameter, which is optional unless a field says otherwise. A bad value is a 400.
 *
 * @example
 * list(@Query('below', Field.integer({ default: 5 })) below: number) {}
 */
export const Query = input('query');

/** A request header, by a name in any case. It is optional unless a field says otherwise. */
export const Header = input('header');

/** A cookie. It is optional unless a field says otherwise. */
export const Cookie = input('cookie');

/**
 * The body, or one key of it, as the parameter's class or as the given shape. A bad one is a 422.
 *
 * @example
 * importAll(@Body([Book]) books: Book[]) {}
 */
export const Body = input('body');

export const RAW_BODY: Marker = {
  kind: 'context',
  needs: 'rawBody',
  pick: (exchange: Exchange) => exchange.rawBody,
};

/** The bytes of the body as a `Buffer`, as a webhook's signature needs them. It can stand beside `@Body`. */
export function RawBody(): ParameterDecorator {
  return markParameter(RAW_BODY);
}
