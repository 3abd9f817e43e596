import {
  Checks,
  Field,
  Input,
  Invoker,
  Job,
  Jobs,
  Load,
  Logger,
  Model,
  Param,
  UseCase,
} from 'tenonjs';
import { Inventory } from './inventory.js';
import { Product, Restock } from './product.js';

const SHELF = 1_000_000;

@Model()
export class Reordered {
  @Field.string() summary!: string;
  @Field.uuid() jobId!: string;
}

@UseCase({ transaction: false })
export class SummariseProduct {
  execute(@Load(Product, { by: 'id' }) { sku, name, stock }: Product): string {
    return `${sku} (${name}) has ${stock} in stock.`;
  }
}

/** The sample has no supplier. It writes to the log what a real one would be sent. */
@Job({ queue: 'suppliers', retries: 3 })
export class OrderFromSupplier {
  execute(
    @Input() { amount }: Restock,
    @Load(Product, { by: 'id' }) { sku }: Product,
    logger: Logger,
  ): void {
    logger.info({ sku, amount }, 'Ordered from the supplier');
  }
}

/** A job can run twice. A real shop would record each delivery by the job's id, and so book it once. */
@Job({ retries: 3 })
export class BookDelivery {
  async execute(
    @Input() { amount }: Restock,
    @Param('id') id: number,
    inventory: Inventory,
  ): Promise<void> {
    await inventory.adjust(id, amount);
  }
}

@UseCase({ model: Product })
export class Reorder {
  constructor(
    private readonly invoker: Invoker,
    private readonly jobs: Jobs,
  ) {}

  @Checks('amount')
  fits({ amount }: Restock, { stock }: Product): true | string {
    return stock + amount <= SHELF || `The shelf holds ${SHELF}.`;
  }

  async execute(
    @Input() payload: Restock,
    @Load(Product, { by: 'id' }) { id }: Product,
  ): Promise<Reordered> {
    const params = { id };
    const summary = await this.invoker.invoke(SummariseProduct, { params });
    const job = await this.jobs.dispatch(OrderFromSupplier, {
      params,
      payload,
      onSuccess: BookDelivery,
    });
    return { summary, jobId: job.id };
  }
}
