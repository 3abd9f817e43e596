import { writeFileSync } from 'node:fs';
import { createApp, Field, Model } from 'tenonjs';
import { col, fromFile, fromTable, intoTable, Lake, param, Pipeline, Pipelines, Step, type Frames } from 'tenonjs/etl';

@Model()
class Day {
  @Field.date() date!: string;
}

@Step({
  sources: { orders: fromFile('orders_{date}.csv') },
  target: intoTable('raw.orders').replacePartition({ day: param('date') }),
})
class LoadOrders {
  execute({ orders }: Frames<'orders'>) {
    return orders.where(col('total').gt(0));
  }
}

@Step({ sources: { orders: fromTable('raw.orders') }, target: intoTable('mart.revenue').replace() })
class Revenue {
  execute({ orders }: Frames<'orders'>) {
    return orders.groupBy('day').aggregate({ revenue: col('total').sum() });
  }
}

@Pipeline({ params: Day, steps: [LoadOrders, Revenue] })
export class DailyOrders {}

writeFileSync('orders_2026-03-01.csv', 'id,total\n1,9.5\n2,20\n');
const app = await createApp({ components: [DailyOrders] });
await app.get(Pipelines).run(DailyOrders, { params: { date: '2026-03-01' } });
console.log(await app.get(Lake).rows(fromTable('mart.revenue')));
await app.close();

process.exit(0);
export {};
