import { dirname, relative } from 'node:path';
import { FIELD_TYPES } from './field-syntax.js';
import type { FieldPlan } from './fields.js';
import type { Names } from './names.js';

/** A model that generated code refers to. */
export interface KnownModel {
  readonly type: string;
  readonly file: string;
  readonly hasUuid: boolean;
}

const quoted = (words: readonly string[], separator: string): string =>
  words.map((word) => `'${word}'`).join(separator);

const tenonImport = (names: readonly string[]): string =>
  `import { ${names.join(', ')} } from 'tenonjs';\n`;

function importOf(type: string, file: string, importer: string): string {
  const path = relative(dirname(importer), file).replaceAll('\\', '/').replace(/ts$/, 'js');
  return `import { ${type} } from '${path.startsWith('.') ? path : `./${path}`}';\n`;
}

const optionsArgument = (entries: readonly string[]): string[] =>
  entries.length > 0 ? [`{ ${entries.join(', ')} }`] : [];

/** Declares one property with its decorator, as in `@Field.string() title!: string;`. */
function propertyLine(
  { name, modifiers }: FieldPlan,
  isStored: boolean,
  declaration: { kind: string; tsType: string; args?: string[]; options?: string[] },
): string {
  const { kind, tsType, args = [], options = [] } = declaration;
  const isOptional = modifiers.includes('optional');
  const isNullable = isOptional && isStored;
  const flags = isNullable ? [...modifiers, 'nullable'] : modifiers;
  const allOptions = [...options, ...flags.map((flag) => `${flag}: true`)];
  const allArgs = [...args, ...optionsArgument(allOptions)].join(', ');
  const fullType = isNullable && kind !== 'json' ? `${tsType} | null` : tsType;
  return `@Field.${kind}(${allArgs}) ${name}${isOptional ? '?' : '!'}: ${fullType};`;
}

/** Declares a field that is not a `ref`. */
function valueLine(field: FieldPlan, isStored: boolean): string {
  const { type: kind, members } = field;
  if (kind === 'enum') {
    const args = [`[${quoted(members, ', ')}]`];
    return propertyLine(field, isStored, { kind, args, tsType: quoted(members, ' | ') });
  }
  return propertyLine(field, isStored, { kind, tsType: FIELD_TYPES[kind]?.tsType ?? '' });
}

/** Declares a foreign key and its relation. An ambiguous relation names its key. */
function referenceLines(field: FieldPlan, target: KnownModel, isAmbiguous: boolean): string[] {
  const key = `${field.name}Id`;
  const keyType = target.hasUuid
    ? { kind: 'uuid', tsType: 'string' }
    : { kind: 'integer', tsType: 'number' };
  const options = [`references: () => ${target.type}`];
  const by = isAmbiguous ? `, { by: '${key}' }` : '';
  return [
    propertyLine({ ...field, name: key }, true, { ...keyType, options }),
    `@Field.toOne(() => ${target.type}${by}) ${field.name}?: Related<${target.type}>;`,
  ];
}

const classBody = (lines: readonly string[]): string =>
  `{\n${lines.map((line) => `  ${line}\n`).join('')}}\n`;

/** Writes a model. `referenced` are the other models that its foreign keys refer to. */
export function modelSource(
  { type, table }: Names,
  file: string,
  fields: readonly FieldPlan[],
  referenced: readonly KnownModel[],
): string {
  const models = [{ type, file, hasUuid: false }, ...referenced];
  const lines = fields.flatMap((field) => {
    const target = models.find((model) => model.type === field.target);
    if (!target) return valueLine(field, true);
    const references = fields.filter((candidate) => candidate.target === target.type);
    return referenceLines(field, target, references.length > 1 || target.type === type);
  });
  const tenonNames = ['Field', 'Model'];
  if (fields.some(({ target }) => target)) tenonNames.push('type Related');
  const modelImports = referenced.map((model) => importOf(model.type, model.file, file)).join('');
  return `${tenonImport(tenonNames)}${modelImports}
@Model({ table: '${table}', timestamps: true })
export class ${type} ${classBody(['@Field.id() id!: number;', ...lines])}`;
}

export const resourceSource = ({ type, plural }: Names, file: string, modelFile: string): string =>
  `${tenonImport(['Resource'])}${importOf(type, modelFile, file)}
@Resource('/${plural}', { model: ${type}, crud: true })
export class ${type}Resource {}
`;

function createRowTest(plural: string, required: readonly FieldPlan[]): string {
  const values = required.map(({ name, type, members }) => {
    const example = FIELD_TYPES[type]?.example ?? quoted(members.slice(0, 1), '');
    return `${name}: ${example}`;
  });
  return `test('POST /${plural} stores a row that GET finds', async () => {
  const values = ${optionsArgument(values)[0] ?? '{}'};

  const created = await app.http.post<{ id: number }>('/${plural}', values);
  const found = await app.http.get(\`/${plural}/\${created.body.id}\`);

  expect(created.status).toBe(201);
  expect(found.body).toMatchObject(values);
});`;
}

const emptyListTest = (plural: string): string => `test('GET /${plural} starts empty', async () => {
  const { status, body } = await app.http.get('/${plural}');

  expect(status).toBe(200);
  expect(body).toMatchObject({ data: [] });
});`;

/** Writes a resource's test. It creates a row only if the fields are known and need no other row. */
export function testSource(
  { type, plural }: Names,
  file: string,
  resourceFile: string,
  fields: readonly FieldPlan[] | undefined,
): string {
  const required = fields?.filter(({ modifiers }) => !modifiers.includes('optional'));
  const canCreateRow = required !== undefined && !required.some(({ target }) => target);
  const test = canCreateRow ? createRowTest(plural, required) : emptyListTest(plural);
  return `import { createTestApp, type TestApp } from 'tenonjs/testing';
${importOf(`${type}Resource`, resourceFile, file)}
let app: TestApp;

beforeEach(async () => {
  app = await createTestApp({ components: [${type}Resource] });
});
afterEach(() => app?.close());

${test}
`;
}

export const serviceSource = (
  { type }: Names,
  decorator: string,
): string => `${tenonImport([decorator])}
@${decorator}()
export class ${type} {}
`;

const OPERATIONS = {
  UseCase: { inputSuffix: 'Input', parameter: 'input', options: '' },
  Job: { inputSuffix: 'Payload', parameter: 'payload', options: '{ retries: 3 }' },
};

/** Writes a use case or a job, with a model for its input if it has fields. */
export function operationSource(
  { type }: Names,
  decorator: keyof typeof OPERATIONS,
  fields: readonly FieldPlan[],
): string {
  const { inputSuffix, parameter, options } = OPERATIONS[decorator];
  const hasInput = fields.length > 0;
  const inputType = `${type}${inputSuffix}`;
  const inputBody = classBody(fields.map((field) => valueLine(field, false)));
  const inputModel = hasInput ? `\n@Model()\nexport class ${inputType} ${inputBody}` : '';
  const parameters = hasInput ? `@Input() ${parameter}: ${inputType}` : '';
  const logFields = hasInput ? `{ ${parameter} }, ` : '';
  const tenonNames = [decorator, 'Logger', ...(hasInput ? ['Field', 'Input', 'Model'] : [])].sort();
  return `${tenonImport(tenonNames)}${inputModel}
@${decorator}(${options})
export class ${type} {
  constructor(private readonly logger: Logger) {}

  async execute(${parameters}): Promise<void> {
    this.logger.info(${logFields}'${type} ran');
  }
}
`;
}
