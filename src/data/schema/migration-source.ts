import { inspect } from 'node:util';
import { DEFAULT_DATABASE } from '../settings.js';
import { canConvert } from './data-loss.js';
import { changesPrimaryKey, tidy, type IndexDefinition } from './definitions.js';
import type { Step } from './steps.js';

const code = (value: unknown): string =>
  inspect(value, {
    depth: null,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: null,
    maxStringLength: null,
  });

const key = (name: string): string => (/^[A-Za-z_]\w*$/.test(name) ? name : code(name));

/** What someone should know before running the step. */
export function warningFor(step: Step): string | undefined {
  if (step.op === 'dropTable') {
    return `This deletes the table ${step.table} and its rows. If it was renamed, use renameTable instead.`;
  }
  if (step.op === 'dropColumn') {
    return `This deletes the values of ${step.table}.${step.column}. If it was renamed, use renameColumn instead.`;
  }
  const changesKey =
    (step.op === 'addColumn' && step.definition.primary === true) ||
    (step.op === 'alterColumn' && changesPrimaryKey(step.from, step.definition));
  if (changesKey) {
    return `The primary key of ${step.table} cannot be changed, so this step is refused. Use renameColumn if a column was renamed, or else copy the rows into a new table.`;
  }
  if (step.op === 'alterColumn' && !canConvert(step.from, step.definition)) {
    return `This fails if ${step.table}.${step.column} holds values. Add a new column, copy them with schema.run, then drop the old one.`;
  }
  if (
    step.op !== 'addColumn' ||
    step.definition.nullable ||
    step.definition.default !== undefined
  ) {
    return undefined;
  }
  return `This fails if ${step.table} has rows. Add ${step.column} as nullable, fill it with schema.run, then alter it.`;
}

const uniqueOptions = ({ whereNull }: IndexDefinition): string =>
  code({ unique: true, ...(whereNull !== undefined && { whereNull }) });

function argumentsOf(step: Exclude<Step, { op: 'run' }>): string[] {
  switch (step.op) {
    case 'createTable':
      return [
        `{\n${[...step.columns].map(([name, column]) => `      ${key(name)}: ${code(tidy(column))},\n`).join('')}    }`,
      ];
    case 'addColumn':
    case 'alterColumn':
      return [code(step.column), code(tidy(step.definition))];
    case 'dropColumn':
      return [code(step.column)];
    case 'renameColumn':
      return [code(step.column), code(step.to)];
    case 'addIndex':
    case 'dropIndex':
      return [
        `[${step.index.columns.map(code).join(', ')}]`,
        ...(step.index.unique ? [uniqueOptions(step.index)] : []),
      ];
    default:
      return [];
  }
}

/** The TypeScript of a migration that takes the steps. */
export function migrationSource(name: string, database: string, steps: readonly Step[]): string {
  const words = name.split(/[^A-Za-z\d]+/).filter(Boolean);
  const className = [...words.slice(1), words[0] ?? '']
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join('');
  const lines = steps.flatMap((step) => {
    if (step.op === 'run') return [];
    const warning = warningFor(step);
    return [
      ...(warning ? [`// ${warning}`] : []),
      `schema.${step.op}(${[code(step.table), ...argumentsOf(step)].join(', ')});`,
    ];
  });
  return `import { Migration, type Schema } from 'tenonjs';

@Migration(${code(name)}${database === DEFAULT_DATABASE ? '' : `, { database: ${code(database)} }`})
export class ${className.replace(/^(?=\d)/, 'Migration')} {
  change(schema: Schema): void {
${lines.map((line) => `    ${line}\n`).join('')}  }
}
`;
}
