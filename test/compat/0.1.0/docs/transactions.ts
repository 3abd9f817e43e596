import {
  ConflictError,
  Field,
  InjectRepository,
  Model,
  Repository,
  Singleton,
  Transactional,
  UnitOfWork,
} from 'tenonjs';

@Model({ table: 'seats' })
class Seat {
  @Field.id() id!: number;
  @Field.boolean({ default: false }) taken!: boolean;
}

@Singleton()
class BoxOffice {
  constructor(
    @InjectRepository(Seat) private readonly seats: Repository<Seat>,
    private readonly unitOfWork: UnitOfWork,
  ) {}

  @Transactional()
  async book(id: number): Promise<void> {
    const seat = await this.seats.get(id, { lock: true });
    if (seat.taken) throw new ConflictError('That seat is taken.');
    await this.seats.update(id, { taken: true });
    this.unitOfWork.afterCommit(() => console.log(`Seat ${id} is booked`));
  }

  bookAll(ids: number[]): Promise<void> {
    return this.unitOfWork.run(
      async () => {
        for (const id of ids) await this.book(id);
      },
      { retries: 2 },
    );
  }
}

import { createApp, DataWorker } from 'tenonjs';

@Singleton()
class Venue extends DataWorker {
  constructor(@InjectRepository(Seat) readonly seats: Repository<Seat>) {
    super();
  }
}

const app = await createApp({
  components: [Venue, BoxOffice],
  database: { url: 'sqlite::memory:', synchronize: true },
});
await app.get(Venue).run(({ seats }) => seats.createMany([{}, {}]));
await app.get(BoxOffice).bookAll([1, 2]);

process.exit(0);
export {};
