import { InjectRepository, Repository, Singleton, Transactional } from 'tenonjs';
import { Inventory } from '../products/inventory.js';
import { Order, OrderLine, type NewOrder } from './order.js';

function totalOf(lines: readonly Pick<OrderLine, 'price' | 'qty'>[]): string {
  const cents = lines.reduce(
    (sum, { price, qty }) => sum + BigInt(price.replace('.', '')) * BigInt(qty),
    0n,
  );
  return `${cents / 100n}.${String(cents % 100n).padStart(2, '0')}`;
}

@Singleton()
export class Checkout {
  constructor(
    private readonly inventory: Inventory,
    @InjectRepository(Order) private readonly orders: Repository<Order>,
    @InjectRepository(OrderLine) private readonly lines: Repository<OrderLine>,
  ) {}

  /** Takes the stock and stores the order, or does neither. */
  @Transactional()
  async place(userId: number, { lines: wanted }: NewOrder): Promise<Order> {
    const lines = [];
    // Every order locks its products in the same sequence, so two orders cannot deadlock.
    for (const { productId, qty } of wanted.toSorted((a, b) => a.productId - b.productId)) {
      const { price } = await this.inventory.adjust(productId, -qty);
      lines.push({ productId, qty, price });
    }
    const order = await this.orders.create({ userId, total: totalOf(lines) });
    order.lines = await this.lines.createMany(
      lines.map((line) => ({ ...line, orderId: order.id })),
    );
    return order;
  }
}
