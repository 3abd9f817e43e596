import { Body, CurrentUser, RequestContext, Resource, Route } from 'tenonjs';
import { Checkout } from './checkout.js';
import { NewOrder, Order } from './order.js';

@Resource('/orders', {
  model: Order,
  description: 'What customers have bought.',
  auth: true,
  crud: {
    scope: ({ user }) => ({ userId: user?.sub }),
    operations: ['list', 'get'],
    paginate: 'cursor',
    defaultSort: ['-id'],
    profiles: { default: ['lines'], full: ['user', 'lines.product'] },
  },
})
export class OrderResource {
  constructor(private readonly checkout: Checkout) {}

  @Route.post('/', {
    summary: 'Place an order',
    returns: Order,
    status: 201,
    idempotent: true,
    errors: { 404: 'There is no such product', 409: 'There is not enough stock' },
  })
  async place(
    @CurrentUser('sub') sub: string,
    @Body() wanted: NewOrder,
    context: RequestContext,
  ): Promise<Order> {
    const order = await this.checkout.place(Number(sub), wanted);
    context.setHeader('location', context.urlFor('order.get', { id: order.id }));
    return order;
  }
}
