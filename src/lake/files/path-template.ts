import { invalidData } from '../errors.js';
import { paramOf, type Params } from '../frames/renderer.js';

const PLACEHOLDER = /\{([^{}.]*)(?:\.([^{}]*))?\}/g;

/** Where each part stands in an ISO 8601 text. */
export const PATH_PARTS = new Map<string, readonly [number, number]>([
  ['year', [0, 4]],
  ['month', [5, 7]],
  ['day', [8, 10]],
  ['hour', [11, 13]],
  ['minute', [14, 16]],
]);

export const placeholdersIn = (template: string): { name: string; part: string | undefined }[] =>
  [...template.matchAll(PLACEHOLDER)].map(([, name = '', part]) => ({ name, part }));

/** Fills in `{name}` and `{name.month}`. A value stays one part of one name. */
export function fillPath(template: string, params: Params): string {
  return template.replace(PLACEHOLDER, (_, name: string, part: string | undefined) => {
    const { value } = paramOf(params, name);
    const whole =
      value instanceof Date
        ? value.toISOString().replaceAll(':', '-')
        : value === undefined || value === null
          ? ''
          : (value as string | number).toString();
    const text = part === undefined ? whole : whole.slice(...(PATH_PARTS.get(part) ?? [0, 0]));
    if (/^\.*$|[/\\*:\p{Cc}]/u.test(text)) {
      throw invalidData(
        `The parameter "${name}" is ${JSON.stringify(text)}, which cannot be part of the path ${template}.`,
        'Give a value that is not empty or dots, and has no slash, colon or star.',
      );
    }
    return text;
  });
}
