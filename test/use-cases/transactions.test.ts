import {
  Computes,
  Field,
  Input,
  Invoker,
  Model,
  Repository,
  TransactionConflictError,
  UseCase,
  type UseCaseOptions,
} from 'tenonjs';
import { deferred } from '../support/apps.js';
import { onEachDatabase } from '../support/databases.js';

@Model({ table: 'seats' })
class Seat {
  @Field.id() id!: number;
  @Field.integer() row!: number;
}

@Model()
class Booking {
  @Field.integer() row!: number;
}

onEachDatabase(({ open }) => {
  /** The use case loses a conflict in its first two attempts, each time after it has written a row. */
  async function bookWith(options: UseCaseOptions) {
    const attempts: number[] = [];
    @UseCase({ model: Seat, ...options })
    class Book {
      @Computes('row') nextRow({ row }: Booking) {
        return row + 1;
      }
      async execute(@Input() { row }: Booking, seats: Repository<Seat>) {
        attempts.push(row);
        await seats.create({ row });
        if (attempts.length <= 2) throw new TransactionConflictError();
      }
    }
    const { app, rowsOf } = await open({ components: [Book] });
    const book = () => app.get(Invoker).invoke(Book, { input: { row: 1 } });
    return { book, attempts, seats: rowsOf(Seat) };
  }

  test('"retries" runs a use case again from its original command, and keeps only the last writes', async () => {
    const { book, attempts, seats } = await bookWith({ retries: 2 });
    await book();
    expect(attempts).toEqual([2, 2, 2]);
    expect(await seats.count()).toBe(1);
  });

  test.each([
    [{}, 1],
    [{ retries: 1 }, 2],
  ])('with %j, a conflict reaches the caller after attempt %i', async (options, count) => {
    const { book, attempts, seats } = await bookWith(options);
    await expect(book()).rejects.toThrow(TransactionConflictError);
    expect(attempts).toHaveLength(count);
    expect(await seats.count()).toBe(0);
  });
});

onEachDatabase(
  ({ open }) => {
    test.each([
      [{}, [0, 1]],
      [{ isolation: 'repeatable read' }, [0, 0]],
    ] as const)(
      'with %j, counts before and after a commit by another caller are %j',
      async (options, expected) => {
        const counted = deferred();
        const committed = deferred();
        @UseCase({ model: Seat, ...options })
        class CountTwice {
          constructor(private readonly seats: Repository<Seat>) {}
          async execute() {
            const before = await this.seats.count();
            counted.resolve();
            await committed.promise;
            return [before, await this.seats.count()];
          }
        }
        const { app, rowsOf } = await open({ components: [CountTwice] });
        const counts = app.get(Invoker).invoke(CountTwice);
        await counted.promise;
        await rowsOf(Seat).create({ row: 1 });
        committed.resolve();
        expect(await counts).toEqual(expected);
      },
    );
  },
  ['postgres', 'mariadb'],
);
