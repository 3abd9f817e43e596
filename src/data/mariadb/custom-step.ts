import type { QueryRunner } from 'typeorm';
import { rowsOf } from '../schema/rows-of.js';
import type { CustomStep } from '../schema/schema-dialect.js';
import { SQL_MODE } from './pool.js';

const INCOMPLETE_ROLLBACK = 1196;

/**
 * Rolls the step back, and resolves to false if some of its work remains. DDL commits by itself,
 * and takes the savepoint with it.
 */
async function rollBack(runner: QueryRunner): Promise<boolean> {
  try {
    await runner.query('ROLLBACK TO SAVEPOINT tenon_step');
    // MyISAM and Aria tables do not support transactions.
    const warnings = await rowsOf<{ Code: number }>(runner, 'SHOW WARNINGS');
    return !warnings.some(({ Code }) => Code === INCOMPLETE_ROLLBACK);
  } catch {
    return false;
  } finally {
    await runner.query('ROLLBACK').catch(() => undefined);
  }
}

/** Runs a `run` step in a transaction of its own, so that a failure leaves none of its rows changed. */
export async function runCustom(runner: QueryRunner, step: CustomStep): Promise<void> {
  const { work, journal, isTransactional, onDone } = step;
  await runner.query(
    `SET sql_mode = '${SQL_MODE},ANSI_QUOTES,PIPES_AS_CONCAT', autocommit = ${isTransactional ? 0 : 1}`,
  );
  try {
    await runner.query('SAVEPOINT tenon_step');
    await work();
    await onDone();
    await runner.query('COMMIT');
    journal.record('a run step was taken');
  } catch (error) {
    if (!(await rollBack(runner))) {
      journal.record('whatever the run step had committed, as each DDL statement does');
    }
    throw error;
  } finally {
    // If the connection is gone, the error that matters has been thrown, or the next statement throws it.
    await runner.query(`SET sql_mode = '${SQL_MODE}', autocommit = 1`).catch(() => undefined);
  }
}
