import { createApp } from 'tenonjs';
import { fromRows, fromTable, intoHistory, Lake } from 'tenonjs/etl';

const app = await createApp({ etl: {} });
const lake = app.get(Lake);
const plans = intoHistory('plans', { keys: ['id'], effectiveDate: 'on' });
await lake.write(fromRows([{ id: 1, plan: 'basic', on: '2026-01-01' }]), plans);
await lake.write(fromRows([{ id: 1, plan: 'pro', on: '2026-06-01' }]), plans);
console.table(await lake.rows(fromTable('plans').sort('valid_from')));
// basic from 2026-01-01 to 2026-05-31, and pro from 2026-06-01 to null
await app.close();

process.exit(0);
export {};
