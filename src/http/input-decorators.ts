import type { InputSource } from '../core/index.js';
import { markParameter } from '../invoke/index.js';
import type { Shape } from '../model/index.js';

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

/** A path parameter. A bad value is a 400. */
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
 * The JSON body, as the parameter's model class or as the given shape. A bad one is a 422.
 *
 * @example
 * importAll(@Body([Book]) books: Book[]) {}
 */
export function Body(...shape: [shape?: Shape]): ParameterDecorator {
  return markParameter({
    kind: 'input',
    source: 'body',
    ...(shape.length > 0 && { shape: shape[0] }),
  });
}
