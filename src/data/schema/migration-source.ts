import { inspect } from 'node:util';
import { DEFAULT_DATABASE } from '../settings.js';
import { canConvert } from './data-loss.js';
import {
  changesPrimaryKey,
  needsValue,
  normalizeColumn,
  type IndexDefinition,
} from './definitions.js';
import type { Step, TableStep } from './steps.js';

const literal = (value: unknown): string =>
  inspect(value, {
    depth: null,
    breakLength: Infinity,
    compact: true,
    maxArrayLength: null,
    maxStringLength: null,
  });

const propertyKey = (name: string): string => (/^[A-Za-z_]\w*$/.test(name) ? name : literal(name));

/** Returns what someone should know before running the step, if anything. */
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
  if (step.op === 'addColumn' && needsValue(step.definition)) {
    return `This fails if ${step.table} has rows. Add ${step.column} as nullable, fill it with schema.run, then alter it.`;
  }
  return undefined;
}

const uniqueOptions = ({ whereNull }: IndexDefinition): string =>
  literal({ unique: true, ...(whereNull !== undefined && { whereNull }) });

function argumentsOf(step: TableStep): string[] {
  switch (step.op) {
    case 'createTable': {
      const lines = [...step.columns].map(
        ([name, column]) => `      ${propertyKey(name)}: ${literal(normalizeColumn(column))},\n`,
      );
      return [`{\n${lines.join('')}    }`];
    }
    case 'addColumn':
    case 'alterColumn':
      return [literal(step.column), literal(normalizeColumn(step.definition))];
    case 'dropColumn':
      return [literal(step.column)];
    case 'renameColumn':
      return [literal(step.column), literal(step.to)];
    case 'addIndex':
    case 'dropIndex':
      return [
        `[${step.index.columns.map(literal).join(', ')}]`,
        ...(step.index.unique ? [uniqueOptions(step.index)] : []),
      ];
    default:
      return [];
  }
}

/** Writes the TypeScript of a migration that takes the steps. */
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
      `schema.${step.op}(${[literal(step.table), ...argumentsOf(step)].join(', ')});`,
    ];
  });
  const options = database === DEFAULT_DATABASE ? '' : `, { database: ${literal(database)} }`;
  const body = lines.map((line) => `    ${line}\n`).join('');
  return `import { Migration, type Schema } from 'tenonjs';

@Migration(${literal(name)}${options})
export class ${className.replace(/^(?=\d)/, 'Migration')} {
  change(schema: Schema): void {
${body}  }
}
`;
}
