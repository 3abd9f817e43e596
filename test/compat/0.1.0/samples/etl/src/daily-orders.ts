import { Field, Model } from 'tenonjs';
import {
  col,
  fromFile,
  fromTable,
  intoHistory,
  intoTable,
  param,
  Pipeline,
  sql,
  Step,
  type Frame,
  type Frames,
} from 'tenonjs/etl';

@Model()
export class Day {
  @Field.date({ example: '2026-03-01' }) date!: string;
}

@Model()
class Order {
  @Field.integer() order_id!: number;
  @Field.integer() customer_id!: number;
  @Field.enum(['basic', 'pro']) plan!: 'basic' | 'pro';
  @Field.string() country!: string;
  @Field.decimal({ precision: 12 }) total!: string;
}

const theDay = { day: param('date') };
const daysOrders = { orders: fromTable('raw.orders').where(col('day').eq(param('date'))) };

@Step({
  sources: { orders: fromFile({ alias: 'orders' }).withSchema(Order) },
  target: intoTable('raw.orders').replacePartition(theDay),
})
class LoadOrders {
  execute({ orders }: Frames<'orders'>): Frame {
    return orders;
  }
}

@Step({ sources: daysOrders, target: intoTable('mart.revenue').replacePartition(theDay) })
class Revenue {
  execute({ orders }: Frames<'orders'>): Frame {
    return orders
      .groupBy('country')
      .aggregate({ orders: col('order_id').count(), revenue: col('total').sum() });
  }
}

@Step({
  sources: daysOrders,
  // A day's file has only the customers who ordered.
  target: intoHistory('mart.customers', {
    keys: ['customer_id'],
    effectiveDate: param('date'),
    deletePolicy: 'ignore',
  }),
})
class CustomerHistory {
  execute({ orders }: Frames<'orders'>): Frame {
    return sql`
      SELECT customer_id, max_by(plan, order_id) AS plan, max_by(country, order_id) AS country
      FROM ${orders} GROUP BY customer_id`;
  }
}

@Pipeline({ params: Day, steps: [LoadOrders, [Revenue, CustomerHistory]] })
export class DailyOrders {}
