import { invalidData } from '../errors.js';
import { paramOf, type Params } from '../frames/renderer.js';

const PLACEHOLDER = /\{([^{}.]*)(?:\.([^{}]*))?\}/g;

/** Maps each part of a date to its start and end in ISO 8601 text. */
export const PATH_PARTS = new Map<string, readonly [number, number]>([
  ['year', [0, 4]],
  ['month', [5, 7]],
  ['day', [8, 10]],
  ['hour', [11, 13]],
  ['minute', [14, 16]],
]);

export const placeholdersIn = (template: string): { name: string; part: string | undefined }[] =>
  [...template.matchAll(PLACEHOLDER)].map(([, name = '', part]) => ({ name, part }));

/** Fills every placeholder with a letter, so that the path can be checked before a run. */
export const withSampleValues = (template: string): string => template.replace(/\{.*?\}/g, 'x');

function pathText(value: unknown): string {
  if (value === undefined || value === null) return '';
  if (value instanceof Date) return value.toISOString().replaceAll(':', '-');
  return (value as string | number).toString();
}

/**
 * Fills in `{name}` and `{name.month}`. It rejects a value that would be more than a part of one
 * name in the path.
 */
export function fillPath(template: string, params: Params): string {
  return template.replace(PLACEHOLDER, (_, name: string, part: string | undefined) => {
    const whole = pathText(paramOf(params, name).value);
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
