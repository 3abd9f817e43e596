import type { TransactionOptions } from '../transactions/unit-of-work.js';

/** Writes the SET TRANSACTION statement. Returns undefined if the options need none. */
export function setTransactionSql({ isolation, readOnly }: TransactionOptions): string | undefined {
  const modes: string[] = [];
  if (isolation) modes.push(`ISOLATION LEVEL ${isolation}`);
  if (readOnly) modes.push('READ ONLY');
  return modes.length > 0 ? `SET TRANSACTION ${modes.join(', ')}` : undefined;
}
