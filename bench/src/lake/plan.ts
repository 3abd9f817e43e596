// Prints the seconds, the count of rows and the megabytes of one query: plan.js <filter|limit> <table>.
import { createApp } from 'tenonjs';
import { col, fromTable, Lake } from 'tenonjs/etl';

const [what, table = ''] = process.argv.slice(2);
const app = await createApp({ etl: {} });
const lake = app.get(Lake);
const start = performance.now();
const source = fromTable(table);
const results = await lake.rows(
  what === 'filter' ? source.where(col('id').eq(0)) : source.limit(1),
);
const seconds = (performance.now() - start) / 1000;
console.log(seconds, results.length, process.resourceUsage().maxRSS / 1024);
await app.close();
