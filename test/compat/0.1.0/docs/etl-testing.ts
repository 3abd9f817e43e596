import { createApp } from 'tenonjs';
import { col, fromTable, intoTable, Pipeline, Pipelines, Step, Types, type Frames } from 'tenonjs/etl';
import { Scenario, StepRunner, StubObserver, StubReader, StubWriter } from 'tenonjs/etl/testing';

@Step({ sources: { orders: fromTable('raw.orders').where(col('paid')) }, target: intoTable('mart.revenue').replace() })
class Revenue {
  execute({ orders }: Frames<'orders'>) {
    return orders.groupBy().aggregate({ revenue: col('total').sum() });
  }
}

const ORDERS = new Scenario().with('raw.orders', [
  { total: 9.5, paid: true },
  { total: 20, paid: false },
]);

const result = await ORDERS.apply(new StepRunner()).run(Revenue);
result.assertRows([{ revenue: 9.5 }]).assertSchema({ revenue: Types.float64 });

@Pipeline({ steps: [Revenue] })
class Nightly {}

const [writer, observer] = [new StubWriter(), new StubObserver()];
const app = await createApp({ components: [Nightly], modules: [ORDERS.apply(new StubReader()), writer, observer] });
await app.get(Pipelines).run(Nightly);
writer.written[0]?.assertCount(1);
console.log(observer.stepStatuses);
await app.close();

process.exit(0);
export {};
