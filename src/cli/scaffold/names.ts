import { camelCase, kebabCase, pascalCase, snakeCase } from 'change-case';
import pluralize from 'pluralize';
import { usageError } from '../command-error.js';

const WORD = /^[A-Za-z][A-Za-z\d_-]*$/;
/** This is PostgreSQL's limit for the name of a table or a column, less room for a suffix. */
const MAX_NAME_LENGTH = 56;

/**
 * Generated files, or the metadata that the compiler adds to them, use these names for something
 * else.
 */
const RESERVED_NAMES =
  `Array Boolean Date Field Function Logger Model Number Object Promise Record Reflect Related String
  Symbol`.split(/\s+/);

/** One name in each of its spellings. */
export interface Names {
  /** The folder that was given before the name, if any. */
  readonly folder: string | undefined;
  readonly type: string;
  readonly file: string;
  readonly plural: string;
  readonly table: string;
}

function checkWord(word: string, role: string): string {
  if (!WORD.test(word) || word.length > MAX_NAME_LENGTH) {
    usageError(
      `${JSON.stringify(word.slice(0, 100))} cannot be ${role}.\nStart with a letter, and use at most ${MAX_NAME_LENGTH} ASCII letters, digits, "-" and "_".`,
    );
  }
  return word;
}

/**
 * Spells a name in each way. `imports` are what the generated file takes from Tenon. A model is
 * named in the singular, unless its name is written as a class.
 */
export function namesOf(
  path: string,
  { isModel = false, imports = [] as readonly string[] } = {},
): Names {
  const folders = path.split(/[/\\]/);
  const word = checkWord(folders.pop() ?? '', 'the name of a class');
  const kebab = kebabCase(word);
  const needsSingular = isModel && /^[a-z]/.test(word);
  const file = needsSingular ? pluralize.singular(kebab.replace(/-resource$/, '')) || kebab : kebab;
  const type = pascalCase(file, { mergeAmbiguousCharacters: true });
  if ([...RESERVED_NAMES, ...imports].includes(type)) {
    usageError(
      `The name ${type} is taken by JavaScript or Tenon.\nChoose a longer one, such as custom-${file}.`,
    );
  }
  const plural = pluralize(file);
  return {
    folder: folders.map((folder) => checkWord(folder, 'a folder')).join('/') || undefined,
    type,
    file,
    plural,
    table: snakeCase(plural),
  };
}

export const propertyName = (word: string): string =>
  checkWord(word, "a field's name").includes('-')
    ? camelCase(word, { mergeAmbiguousCharacters: true })
    : word;
