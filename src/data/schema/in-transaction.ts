import type { QueryRunner } from 'typeorm';

export async function inTransaction(runner: QueryRunner, work: () => Promise<void>): Promise<void> {
  await runner.startTransaction();
  try {
    await work();
    await runner.commitTransaction();
  } catch (error) {
    // If this fails too, releasing the runner ends the transaction. The first error is the one to tell.
    await runner.rollbackTransaction().catch(() => undefined);
    throw error;
  }
}
