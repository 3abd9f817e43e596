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

const fromTenon = (names: readonly string[]): string =>
  `import { ${names.join(', ')} } from 'tenonjs';\n`;

function importOf(type: string, file: string, importer: string): string {
  const path = relative(dirname(importer), file).replaceAll('\\', '/').replace(/ts$/, 'js');
  return `import { ${type} } from '${path.startsWith('.') ? path : `./${path}`}';\n`;
}

const optionsOf = (entries: readonly string[]): string[] =>
  entries.length > 0 ? [`{ ${entries.join(', ')} }`] : [];

function fieldLines(
  field: FieldPlan,
  isStored: boolean,
  all: readonly FieldPlan[],
  models: readonly KnownModel[],
): string[] {
  const { name, type, modifiers, members, target } = field;
  const isOptional = modifiers.includes('optional');
  const options = [...modifiers, ...(isOptional && isStored ? ['nullable'] : [])].map(
    (option) => `${option}: true`,
  );
  const line = (
    kind: string,
    args: readonly string[],
    property: string,
    valueType: string,
  ): string =>
    `@Field.${kind}(${args.join(', ')}) ${property}${isOptional ? '?' : '!'}: ${valueType}${isOptional && isStored && kind !== 'json' ? ' | null' : ''};`;
  if (type === 'enum') {
    return [
      line(
        type,
        [`[${quoted(members, ', ')}]`, ...optionsOf(options)],
        name,
        quoted(members, ' | '),
      ),
    ];
  }
  if (target === undefined) {
    return [line(type, optionsOf(options), name, FIELD_TYPES[type]?.[0] ?? '')];
  }
  const model = models.find((known) => known.type === target);
  const key = optionsOf([`references: () => ${target}`, ...options]);
  const isAmbiguous =
    all.filter((other) => other.target === target).length > 1 || target === models[0]?.type;
  return [
    model?.hasUuid
      ? line('uuid', key, `${name}Id`, 'string')
      : line('integer', key, `${name}Id`, 'number'),
    `@Field.toOne(() => ${target}${isAmbiguous ? `, { by: '${name}Id' }` : ''}) ${name}?: Related<${target}>;`,
  ];
}

const body = (lines: readonly string[]): string =>
  `{\n${lines.map((line) => `  ${line}\n`).join('')}}\n`;

/** `others` are the models that its foreign keys refer to. */
export function modelSource(
  { type, table }: Names,
  file: string,
  fields: readonly FieldPlan[],
  others: readonly KnownModel[],
): string {
  const models = [{ type, file, hasUuid: false }, ...others];
  const lines = fields.flatMap((field) => fieldLines(field, true, fields, models));
  return `${fromTenon(['Field', 'Model', ...(fields.some(({ target }) => target) ? ['type Related'] : [])])}${others.map((other) => importOf(other.type, other.file, file)).join('')}
@Model({ table: '${table}', timestamps: true })
export class ${type} ${body(['@Field.id() id!: number;', ...lines])}`;
}

export const resourceSource = ({ type, plural }: Names, file: string, modelFile: string): string =>
  `${fromTenon(['Resource'])}${importOf(type, modelFile, file)}
@Resource('/${plural}', { model: ${type}, crud: true })
export class ${type}Resource {}
`;

/** A row can be made only if its fields are known and it needs no other row. */
export function testSource(
  { type, plural }: Names,
  file: string,
  resourceFile: string,
  fields: readonly FieldPlan[] | undefined,
): string {
  const required = fields?.filter(({ modifiers }) => !modifiers.includes('optional'));
  const values = required?.map(
    ({ name, type: kind, members }) =>
      `${name}: ${FIELD_TYPES[kind]?.[1] ?? quoted(members.slice(0, 1), '')}`,
  );
  const test =
    values && !required?.some(({ target }) => target)
      ? `test('POST /${plural} stores a row that GET finds', async () => {
  const values = ${optionsOf(values)[0] ?? '{}'};

  const created = await app.http.post<{ id: number }>('/${plural}', values);
  const found = await app.http.get(\`/${plural}/\${created.body.id}\`);

  expect(created.status).toBe(201);
  expect(found.body).toMatchObject(values);
});`
      : `test('GET /${plural} starts empty', async () => {
  const { status, body } = await app.http.get('/${plural}');

  expect(status).toBe(200);
  expect(body).toMatchObject({ data: [] });
});`;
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
): string => `${fromTenon([decorator])}
@${decorator}()
export class ${type} {}
`;

/** A use case or a job. */
export function operationSource(
  { type }: Names,
  decorator: 'UseCase' | 'Job',
  fields: readonly FieldPlan[],
): string {
  const [suffix, parameter] = decorator === 'Job' ? ['Payload', 'payload'] : ['Input', 'input'];
  const hasInput = fields.length > 0;
  const input = `\n@Model()\nexport class ${type}${suffix} ${body(fields.flatMap((field) => fieldLines(field, false, fields, [])))}`;
  return `${fromTenon([decorator, 'Logger', ...(hasInput ? ['Field', 'Input', 'Model'] : [])].sort())}${hasInput ? input : ''}
@${decorator}(${decorator === 'Job' ? '{ retries: 3 }' : ''})
export class ${type} {
  constructor(private readonly logger: Logger) {}

  async execute(${hasInput ? `@Input() ${parameter}: ${type}${suffix}` : ''}): Promise<void> {
    this.logger.info(${hasInput ? `{ ${parameter} }, ` : ''}'${type} ran');
  }
}
`;
}
