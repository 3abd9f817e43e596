import type { QueryRunner } from 'typeorm';

export async function inTransaction<T>(runner: QueryRunner, work: () => Promise<T>): Promise<T> {
  await runner.startTransaction();
  try {
    const result = await work();
    await runner.commitTransaction();
    return result;
  } catch (error) {
    // If the rollback fails too, releasing the runner ends the transaction. The first error is the
    // one to report.
    await runner.rollbackTransaction().catch(() => undefined);
    throw error;
  }
}
