import { camelCase, kebabCase, pascalCase, snakeCase } from 'change-case';
import pluralize from 'pluralize';
import { misuse } from '../command-error.js';

const WORD = /^[A-Za-z][A-Za-z\d_-]*$/;
/** What PostgreSQL allows a table's or a column's name, less room for a suffix. */
const LONGEST = 56;

/** Names that generated files, or the metadata that the compiler adds to them, use for something else. */
const TAKEN =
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

function checkWord(word: string, what: string): string {
  if (!WORD.test(word) || word.length > LONGEST) {
    misuse(
      `${JSON.stringify(word.slice(0, 100))} cannot be ${what}.\nStart with a letter, and use at most ${LONGEST} ASCII letters, digits, "-" and "_".`,
    );
  }
  return word;
}

/** `imports` are what the file takes from Tenon. A model is named in the singular, unless it is written as a class. */
export function namesOf(
  given: string,
  { isModel = false, imports = [] as readonly string[] } = {},
): Names {
  const folders = given.split(/[/\\]/);
  const word = checkWord(folders.pop() ?? '', 'the name of a class');
  const isTidied = isModel && /^[a-z]/.test(word);
  const file =
    (isTidied && pluralize.singular(kebabCase(word).replace(/-resource$/, ''))) || kebabCase(word);
  const type = pascalCase(file, { mergeAmbiguousCharacters: true });
  if ([...TAKEN, ...imports].includes(type)) {
    misuse(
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
