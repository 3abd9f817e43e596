import { createApp } from 'tenonjs';
import { fromRows, fromTable, intoTable, Lake } from 'tenonjs/etl';

const app = await createApp({ etl: { format: 'iceberg' } });
const lake = app.get(Lake);
await lake.write(fromRows([{ id: 1, seen: new Date() }]), intoTable('raw.visits').append().partitionBy('month(seen)'));
console.log(await lake.rows(fromTable('raw.visits')));
await app.close();

process.exit(0);
export {};
