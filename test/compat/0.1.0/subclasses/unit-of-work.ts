import assert from 'node:assert/strict';
import { createApp, Singleton, Transactional, UnitOfWork, unitOfWorkOf, type TransactionOptions } from 'tenonjs';

const events: string[] = [];

class FakeUnitOfWork extends UnitOfWork {
  async run<T>(work: () => T | Promise<T>, options?: TransactionOptions): Promise<T> {
    events.push(`run with ${options?.retries ?? 0} retries`);
    return work();
  }

  afterCommit(hook: () => unknown): void {
    hook();
  }
}

@Singleton()
class Ledger {
  constructor(private readonly unitOfWork: UnitOfWork) {}

  @Transactional({ retries: 2 })
  async post(): Promise<string> {
    this.unitOfWork.afterCommit(() => events.push('committed'));
    return this.unitOfWork.run(() => 'posted');
  }
}

const useValue = new FakeUnitOfWork();
const app = await createApp({
  components: [Ledger],
  providers: [
    { provide: UnitOfWork, useValue },
    { provide: unitOfWorkOf(), useValue },
  ],
});
assert.equal(await app.get(Ledger).post(), 'posted');
assert.deepEqual(events, ['run with 2 retries', 'committed', 'run with 0 retries']);
await app.close();
