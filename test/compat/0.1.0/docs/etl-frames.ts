import { createApp } from 'tenonjs';
import { col, fromRows, Lake, sql } from 'tenonjs/etl';

const orders = fromRows([{ id: 1, customer: 7, total: 9.5 }]);
const customers = fromRows([{ customer: 7, country: 'DE' }]);

const byCountry = orders
  .join(customers, { on: 'customer', how: 'left' })
  .withColumns({ gross: col('total').times(1.19) })
  .groupBy('country')
  .aggregate({ revenue: col('gross').sum() });

const least = 10;
const app = await createApp({ etl: {} });
console.log(await app.get(Lake).rows(sql`SELECT * FROM ${byCountry} WHERE revenue > ${least}`));
await app.close();

process.exit(0);
export {};
