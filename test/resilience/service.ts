// The app that these suites run as a real process.
import { readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setInterval, setTimeout as sleep } from 'node:timers/promises';
import {
  Body,
  Field,
  InjectRepository,
  Model,
  Repository,
  RequestContext,
  Resource,
  Route,
  Scoped,
  UnitOfWork,
  UploadedFile,
} from 'tenonjs';

const open = { baskets: 0, streams: 0, transactions: 0 };
let begun = 0;

@Model({ table: 'notes' })
export class Note {
  @Field.id() id!: number;
  @Field.string({ maxLength: 64, unique: true }) text!: string;
}

@Model()
class Batch {
  @Field.array(Field.integer()) numbers!: number[];
  @Field.json({ optional: true }) extra?: unknown;
}

@Model()
class Attachment {
  @Field.file() file!: UploadedFile;
}

@Scoped()
export class Basket {
  readonly items = new Array(100).fill(0);
  constructor(readonly request: RequestContext) {
    open.baskets++;
  }
  onDispose() {
    open.baskets--;
  }
}

@Resource('/notes', { model: Note, crud: true })
export class Notes {}

@Resource('/')
export class Work {
  constructor(
    private readonly basket: Basket,
    private readonly work: UnitOfWork,
    @InjectRepository(Note) private readonly notes: Repository<Note>,
  ) {}

  @Route.get('/basket') show() {
    return { size: this.basket.items.length };
  }

  @Route.post('/batch') batch(@Body() { numbers }: Batch) {
    return { count: numbers.length };
  }

  @Route.post('/upload') upload(@Body() { file }: Attachment) {
    return { size: file.size };
  }

  @Route.get('/events', { produces: 'text/event-stream' })
  async *events({ signal }: RequestContext) {
    open.streams++;
    try {
      yield { first: true };
      for await (const tick of setInterval(5, 'tick', { signal })) yield tick;
    } finally {
      open.streams--;
    }
  }

  @Route.post('/undone') undone() {
    return this.#transaction(async () => {
      await this.notes.create({ text: this.basket.request.id });
      await sleep(1);
      throw new Error('Rolled back on purpose.');
    });
  }

  @Route.post('/kept') kept(@Body('text') text: string) {
    return this.#transaction(() => this.notes.create({ text }));
  }

  @Route.get('/slow') async slow() {
    begun++;
    await sleep(20);
    return 'done';
  }

  async #transaction<T>(work: () => Promise<T>) {
    open.transactions++;
    return this.work.run(work).finally(() => open.transactions--);
  }
}

@Resource('/state')
export class State {
  @Route.get() show() {
    const files = readdirSync(tmpdir()).filter((name) => name.startsWith('tenon-upload')).length;
    const sockets = process
      .getActiveResourcesInfo()
      .filter((kind) => kind === 'TCPSocketWrap').length;
    const peakMb = process.resourceUsage().maxRSS / 1024;
    return { ...open, files, sockets, descriptors: readdirSync('/dev/fd').length, peakMb };
  }

  @Route.get('/heap') async heap() {
    for (let round = 0; round < 3; round++) await sleep(10).then(() => gc!());
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return { bytes: heapUsed + arrayBuffers };
  }

  onStop() {
    console.log(`begun ${begun}`);
  }
}
