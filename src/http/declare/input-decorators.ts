import type { InputSource } from '../../core/index.js';
import { markParameter, type Marker } from '../../invoke/index.js';
import type { Shape } from '../../model/index.js';
import type { Exchange } from '../context/exchange.js';

interface InputDecorator {
  /**
   * Injects one value by name. Without `field`, the parameter's type decides how it is converted.
   */
  (name: string, field?: Shape): ParameterDecorator;
  /**
   * Injects all the values as one object, validated against the parameter's model class or against
   * `model`.
   */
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
 * Injects a path parameter. An invalid value is rejected with 400.
 *
 * @example
 * @Route.get('/:id')
 * one(@Param('id') id: number) {}
 */
export const Param = input('path');

/**
 * Injects a query parameter, which is optional unless a field says otherwise. An invalid value is
 * rejected with 400.
 *
 * @example
 * list(@Query('below', Field.integer({ default: 5 })) below: number) {}
 */
export const Query = input('query');

/**
 * Injects a request header, whose name is case-insensitive. It is optional unless a field says
 * otherwise.
 */
export const Header = input('header');

/** Injects a cookie. It is optional unless a field says otherwise. */
export const Cookie = input('cookie');

/**
 * Injects the body, or one key of it, validated against the parameter's class or against a shape.
 * An invalid body is rejected with 422.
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

/**
 * Injects the bytes of the body as a `Buffer`, for example to check a webhook's signature. It can
 * be used together with `@Body`.
 */
export function RawBody(): ParameterDecorator {
  return markParameter(RAW_BODY);
}
