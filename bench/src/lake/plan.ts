// Prints the seconds, the count of results and the megabytes of one query: plan.js <row|columns> <table>.
import { createApp } from 'tenonjs';
import { col, fromTable, Lake } from 'tenonjs/etl';

const [what, table = ''] = process.argv.slice(2);
const app = await createApp({ etl: {} });
const lake = app.get(Lake);
const start = performance.now();
const results =
  what === 'row'
    ? await lake.rows(fromTable(table).where(col('id').eq(0)))
    : await lake.columns(fromTable(table));
const seconds = (performance.now() - start) / 1000;
console.log(seconds, results.length, process.resourceUsage().maxRSS / 1024);
await app.close();
