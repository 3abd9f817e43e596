import type { DataSource, EntityMetadata, QueryRunner } from 'typeorm';
import { ProblemList } from '../core/index.js';

/** Reports each change that TypeORM's schema builder would make at the cost of stored data. */
async function checkTable(
  runner: QueryRunner,
  entity: EntityMetadata,
  problems: ProblemList,
): Promise<void> {
  const { driver } = runner.dataSource;
  const table = await runner.getTable(entity.tableName);
  if (!table) return;
  const hasRows = async (condition: string): Promise<boolean> => {
    const sql = `SELECT 1 FROM ${driver.escape(entity.tableName)} WHERE ${condition} LIMIT 1`;
    return (await runner.query(sql, [], true)).records.length > 0;
  };
  const refuse = (column: string, predicate: string, fix: string): void => {
    const message = `The column ${entity.tableName}.${column} ${predicate}`;
    problems.report({
      code: 'TENON_SCHEMA_MISMATCH',
      message,
      fix,
      class: entity.name,
      member: column,
    });
  };

  for (const stored of table.columns) {
    const wanted = entity.findColumnWithDatabaseName(stored.name);
    const sql = driver.escape(stored.name);
    const isRetyped =
      wanted &&
      (stored.type !== driver.normalizeType(wanted) ||
        (wanted.scale ?? stored.scale) !== stored.scale);
    if ((!wanted || isRetyped) && (await hasRows(`${sql} IS NOT NULL`))) {
      const change = wanted ? 'give it another type' : 'drop it';
      refuse(
        stored.name,
        `holds data, and synchronize would ${change}.`,
        'Put the field back as it was, or change the column yourself first.',
      );
    } else if (
      wanted &&
      stored.isNullable &&
      !wanted.isNullable &&
      (await hasRows(`${sql} IS NULL`))
    ) {
      refuse(
        stored.name,
        'is now required, but some rows have no value in it.',
        'Fill those rows in first, or keep the field optional.',
      );
    }
  }
  for (const { databaseName, isNullable, default: fallback } of entity.columns) {
    if (table.findColumnByName(databaseName) || isNullable || fallback !== undefined) continue;
    if (await hasRows('1 = 1')) {
      refuse(
        databaseName,
        'is new and required, but the table already has rows.',
        'Give the field a "default", or make it optional.',
      );
    }
  }
}

/** Brings the tables into line with the models, or rejects with a `BootError` before changing any. */
export async function synchronize(dataSource: DataSource): Promise<void> {
  const problems = new ProblemList();
  const runner = dataSource.createQueryRunner();
  try {
    for (const entity of dataSource.entityMetadatas) await checkTable(runner, entity, problems);
  } finally {
    await runner.release();
  }
  problems.throwIfAny();
  await dataSource.synchronize();
}
