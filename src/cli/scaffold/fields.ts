import { suggest } from '../../core/index.js';
import { usageError } from '../command-error.js';
import { FIELD_TYPES, MODIFIERS } from './field-syntax.js';
import { namesOf, propertyName } from './names.js';

const SYNONYMS: Readonly<Record<string, string | undefined>> = {
  text: 'string',
  int: 'integer',
  float: 'number',
  bool: 'boolean',
  timestamp: 'datetime',
  references: 'ref',
};
const AUTOMATIC_FIELDS = ['id', 'createdAt', 'updatedAt'];

/** A field as the command line gives it. */
export interface FieldPlan {
  readonly name: string;
  readonly type: string;
  readonly modifiers: readonly string[];
  /** The values of an enum. Other types have none. */
  readonly members: readonly string[];
  /** The class that a `ref` refers to. */
  readonly target: string | undefined;
}

function parseField(text: string): FieldPlan {
  const [nameText = '', typeText = 'string', ...modifiers] = text.split(':');
  const [typeName = '', argument] = typeText.split('=');
  const type = Object.hasOwn(SYNONYMS, typeName) ? (SYNONYMS[typeName] ?? '') : typeName;
  const refuse = (problem: string, fix: string): never =>
    usageError(`The field ${JSON.stringify(text)} ${problem}.\n${fix}`);
  const types = [...Object.keys(FIELD_TYPES), 'enum', 'ref'];
  if (!types.includes(type)) refuse('has an unknown type', suggest(type, types));
  for (const modifier of modifiers) {
    if (!MODIFIERS.includes(modifier)) {
      refuse('has an unknown modifier', suggest(modifier, MODIFIERS));
    }
  }
  const members = type === 'enum' ? [...new Set((argument ?? '').split(','))] : [];
  if (!members.every((member) => /^[\p{L}\d_ .-]+$/u.test(member))) {
    refuse('needs a list of plain words', 'Write status:enum=draft,published.');
  }
  if (argument !== undefined && type !== 'enum' && type !== 'ref') {
    refuse('has a value that its type does not take', 'Remove the "=" and what follows.');
  }
  if (type === 'json' && modifiers.some((modifier) => modifier !== 'optional')) {
    refuse('cannot have an index', 'Remove it, or choose another type.');
  }
  const property = propertyName(nameText.replace(/\?$/, ''));
  // A ref is named after its relation, so `authorId` and `author` mean the same.
  const name = type === 'ref' ? property.replace(/(?<=.)(?:Id|_id)$/, '') : property;
  if (name in Object.prototype) refuse('has a name that every object uses', 'Choose another.');
  return {
    name,
    type,
    modifiers: [...new Set([...(nameText.endsWith('?') ? ['optional'] : []), ...modifiers])],
    members,
    target: type === 'ref' ? namesOf(argument ?? name, { isModel: true }).type : undefined,
  };
}

export function parseFields(texts: readonly string[], isStored: boolean): FieldPlan[] {
  const fields = texts.map(parseField);
  const seen = new Set<string>();
  for (const { name, target, modifiers } of fields) {
    const needsTable =
      target !== undefined || modifiers.some((modifier) => modifier !== 'optional');
    if (needsTable && !isStored) {
      usageError(
        `The field "${name}" has something that only a table can have.\nLeave out ref, unique and index.`,
      );
    }
    if (
      isStored &&
      AUTOMATIC_FIELDS.some((automatic) => automatic.toLowerCase() === name.toLowerCase())
    ) {
      usageError(`Every generated model has "${name}" already.\nLeave it out.`);
    }
    for (const property of target === undefined ? [name] : [name, `${name}Id`]) {
      if (seen.has(property.toLowerCase())) usageError(`The field "${property}" is given twice.`);
      seen.add(property.toLowerCase());
    }
  }
  return fields;
}
