import { isClass, type Class, type ProblemList } from '../../core/index.js';
import { modelOptions, type Models, type Property } from '../../model/index.js';
import type { Dialect } from '../dialect.js';
import type { ColumnDefinition, Snapshot, TableDefinition } from '../schema/definitions.js';
import { DEFAULT_DATABASE } from '../settings.js';
import { checkReference, planRelation, type Complaint } from './relations.js';
import { planTable, type Junction, type Table } from './table.js';

/** The name of the database that a model is stored in, or undefined when it has no table. */
export function databaseNameOf(model: Class, models: Models): string | undefined {
  return modelOptions(model)?.table === undefined
    ? undefined
    : (models.describe(model).options.database ?? DEFAULT_DATABASE);
}

const keyTo = ({ name, id }: Table): Pick<ColumnDefinition, 'type' | 'references'> => ({
  type: id.definition.type,
  references: `${name}.${id.name}`,
});

/** The same from both sides of the relation, since the columns are in the order of their names. */
function junctionTable({ own, other }: Junction, table: Table, target: Table): TableDefinition {
  const ends = (
    [
      [own, table],
      [other, target],
    ] as [string, Table][]
  ).sort(([a], [b]) => (a < b ? -1 : 1));
  return {
    columns: new Map(
      ends.map(([name, end]) => [name, { ...keyTo(end), primary: true, onDelete: 'cascade' }]),
    ),
    indexes: ends.slice(1).map(([name]) => ({ columns: [name], unique: false })),
  };
}

/** The tables of one database. Adding a model adds every model that it leads to. */
export class Catalog {
  readonly #tables = new Map<Class, Table | undefined>();
  readonly #junctions = new Map<string, TableDefinition>();
  /** What has each name, in lower case since some databases ignore case. */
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

  /** Undefined when the model cannot be a table, which has then been reported. */
  add(model: Class): Table | undefined {
    const known = this.tables.length;
    const table = this.#plan(model);
    for (const added of this.tables.slice(known)) this.#relate(added);
    return table;
  }

  snapshot(): Snapshot {
    const tables = this.tables.map(
      ({ name, columns, indexes, references }): [string, TableDefinition] => [
        name,
        {
          columns: new Map(
            columns.map((column) => {
              const target = references.get(column);
              return [
                column.name,
                {
                  ...column.definition,
                  ...(target && keyTo(target)),
                  onDelete: column.spec.options.onDelete,
                },
              ];
            }),
          ),
          indexes: indexes.map((index) => ({
            columns: index.columns.map((column) => column.name),
            unique: index.unique,
            whereNull: index.whereNull?.name,
          })),
        },
      ],
    );
    return new Map([...tables, ...this.#junctions].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  #plan(model: Class): Table | undefined {
    if (this.#tables.has(model)) return this.#tables.get(model);
    const table = planTable(this.models.describe(model), this.dialect, this.models, this.problems);
    this.#tables.set(model, table);
    if (!table) return undefined;
    this.#claim(table.name, model.name);
    for (const column of table.columns) {
      const { references } = column.spec.options;
      const target = references && this.#follow(table, column.property, references);
      if (!target) continue;
      table.references.set(column, target);
      this.#complain(table, column.property, checkReference(column, target));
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
    this.#complain(table, property, [
      predicate,
      'Name a stored model of the same database, as () => Model.',
    ]);
    return undefined;
  }

  #relate(table: Table): void {
    for (const property of table.model.properties) {
      const {
        name,
        spec: { relation: spec },
      } = property;
      const target = spec && this.#tables.get(spec.target());
      if (!target) continue;
      const relation = planRelation(name, spec, table, target);
      if (Array.isArray(relation)) {
        this.#complain(table, property, relation);
        continue;
      }
      table.relations.set(name, relation);
      if (!relation.through) continue;
      const junction = junctionTable(relation.through, table, target);
      const other = this.#junctions.get(relation.through.name);
      const describe = ({ columns }: TableDefinition): string => JSON.stringify([...columns]);
      if (!other || describe(other) !== describe(junction)) {
        this.#claim(relation.through.name, `${table.model.target.name}.${name}`);
      }
      this.#junctions.set(relation.through.name, junction);
    }
  }

  #claim(name: string, owner: string): void {
    const rival = this.#owners.get(name.toLowerCase());
    const fix =
      'Give one of them another table. Two sides of a relation share one only if they name the same columns.';
    if (rival) {
      this.problems.at(
        { class: owner },
        'TENON_DUPLICATE_NAME',
        `and ${rival} both have the table "${name}".`,
        fix,
      );
    }
    this.#owners.set(name.toLowerCase(), owner);
  }

  #complain({ model }: Table, { name }: Property, complaint: Complaint | undefined): void {
    if (complaint) {
      this.problems.at(
        { class: model.target.name, member: name },
        'TENON_INVALID_FIELD',
        ...complaint,
      );
    }
  }
}
