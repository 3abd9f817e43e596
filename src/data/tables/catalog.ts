import { isClass, type Class, type ProblemList } from '../../core/index.js';
import { modelOptions, type Models, type Property } from '../../model/index.js';
import type { Dialect } from '../dialect.js';
import type { ColumnDefinition, Snapshot, TableDefinition } from '../schema/definitions.js';
import { DEFAULT_DATABASE } from '../settings.js';
import type { Column } from './column.js';
import { checkReference, planRelation, type FieldProblem } from './relations.js';
import { planTable, type Junction, type Table } from './table.js';

/** Returns the name of the database that a model is stored in, or undefined if it has no table. */
export function databaseNameOf(model: Class, models: Models): string | undefined {
  return modelOptions(model)?.table === undefined
    ? undefined
    : (models.describe(model).options.database ?? DEFAULT_DATABASE);
}

const keyTo = ({ name, id }: Table): Pick<ColumnDefinition, 'type' | 'references'> => ({
  type: id.definition.type,
  references: `${name}.${id.name}`,
});

/** The definition is the same from both sides of the relation, since its columns are sorted by name. */
function junctionTable(junction: Junction, table: Table, target: Table): TableDefinition {
  const ends: [column: string, table: Table][] = [
    [junction.localColumn, table],
    [junction.remoteColumn, target],
  ];
  ends.sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    columns: new Map(
      ends.map(([name, end]) => [name, { ...keyTo(end), primary: true, onDelete: 'cascade' }]),
    ),
    indexes: ends.slice(1).map(([name]) => ({ columns: [name], unique: false })),
  };
}

function definitionOf({ columns, indexes, references }: Table): TableDefinition {
  const columnDefinition = (column: Column): ColumnDefinition => {
    const target = references.get(column);
    return {
      ...column.definition,
      ...(target && keyTo(target)),
      onDelete: column.spec.options.onDelete,
    };
  };
  return {
    columns: new Map(columns.map((column) => [column.name, columnDefinition(column)])),
    indexes: indexes.map((index) => ({
      columns: index.columns.map((column) => column.name),
      unique: index.unique,
      whereNull: index.whereNull?.name,
    })),
  };
}

/** The tables of one database. Adding a model adds every model that it leads to. */
export class Catalog {
  readonly #tables = new Map<Class, Table | undefined>();
  readonly #junctions = new Map<string, TableDefinition>();
  /** The owner of each table name. The keys are in lower case, since some databases ignore case. */
  readonly #owners = new Map<string, string>();

  constructor(
    private readonly database: string,
    private readonly dialect: Dialect,
    private readonly models: Models,
    private readonly problems: ProblemList,
  ) {}

  get tables(): Table[] {
    return [...this.#tables.values()].filter((table) => table !== undefined);
  }

  /** Adds a model. Returns undefined, with the problem reported, if it cannot be a table. */
  add(model: Class): Table | undefined {
    const knownCount = this.tables.length;
    const table = this.#plan(model);
    for (const added of this.tables.slice(knownCount)) this.#planRelations(added);
    return table;
  }

  snapshot(): Snapshot {
    const tables = this.tables.map((table) => [table.name, definitionOf(table)] as const);
    return new Map([...tables, ...this.#junctions].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  #plan(model: Class): Table | undefined {
    if (this.#tables.has(model)) return this.#tables.get(model);
    const table = planTable(this.models.describe(model), this.dialect, this.models, this.problems);
    this.#tables.set(model, table);
    if (!table) return undefined;
    this.#claimName(table.name, model.name);
    for (const column of table.columns) {
      const { references } = column.spec.options;
      const target = references && this.#follow(table, column.property, references);
      if (!target) continue;
      table.references.set(column, target);
      this.#report(table, column.property, checkReference(column, target));
    }
    for (const property of table.model.properties) {
      if (property.spec.relation) this.#follow(table, property, property.spec.relation.target);
    }
    return table;
  }

  #follow(table: Table, property: Property, lazy: () => unknown): Table | undefined {
    const target = isClass(lazy) ? undefined : lazy();
    const database = isClass(target) ? databaseNameOf(target, this.models) : undefined;
    if (isClass(target) && database === this.database) return this.#plan(target);
    const predicate =
      database === undefined
        ? 'does not lead to a model with a table.'
        : 'leads to a model in another database.';
    this.#report(table, property, [
      predicate,
      'Name a stored model of the same database, as () => Model.',
    ]);
    return undefined;
  }

  #planRelations(table: Table): void {
    for (const property of table.model.properties) {
      const { name } = property;
      const spec = property.spec.relation;
      const target = spec && this.#tables.get(spec.target());
      if (!target) continue;
      const relation = planRelation(name, spec, table, target);
      if (Array.isArray(relation)) {
        this.#report(table, property, relation);
        continue;
      }
      table.relations.set(name, relation);
      if (!relation.through) continue;
      const junction = junctionTable(relation.through, table, target);
      const existing = this.#junctions.get(relation.through.name);
      const describe = ({ columns }: TableDefinition): string => JSON.stringify([...columns]);
      if (!existing || describe(existing) !== describe(junction)) {
        this.#claimName(relation.through.name, `${table.model.target.name}.${name}`);
      }
      this.#junctions.set(relation.through.name, junction);
    }
  }

  #claimName(name: string, owner: string): void {
    const earlierOwner = this.#owners.get(name.toLowerCase());
    const fix =
      'Give one of them another table. Two sides of a relation share one only if they name the same columns.';
    if (earlierOwner) {
      this.problems.at(
        { class: owner },
        'TENON_DUPLICATE_NAME',
        `and ${earlierOwner} both have the table "${name}".`,
        fix,
      );
    }
    this.#owners.set(name.toLowerCase(), owner);
  }

  #report({ model }: Table, { name }: Property, problem: FieldProblem | undefined): void {
    if (problem) {
      this.problems.at(
        { class: model.target.name, member: name },
        'TENON_INVALID_FIELD',
        ...problem,
      );
    }
  }
}
