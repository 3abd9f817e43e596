import { createApp } from 'tenonjs';
import { fromRows, fromTable, intoTable, Lake, type LoadStrategy } from 'tenonjs/etl';

const app = await createApp({ etl: { root: 'lake' } });
const lake = app.get(Lake);
await lake.write(fromRows([{ id: 1, plan: 'basic' }]), intoTable('customers').append(), { id: 'import 7' });
await lake.write(fromRows([{ id: 1, plan: 'pro' }]), intoTable('customers').upsert({ keys: ['id'] }));
console.log(await lake.rows(fromTable('customers', { version: 0 })), await lake.history('customers'));
await lake.maintain('customers');
await app.close();

const insertNew: LoadStrategy<{ key: string }> = ({ incoming, existing, options }) => ({
  add: incoming.join(existing, { on: options.key, how: 'anti' }),
});

const other = await createApp({ etl: { strategies: { insertNew } } });
await other.get(Lake).write(fromRows([{ id: 2, plan: 'pro' }]), intoTable('customers').using('insertNew', { key: 'id' }));
await other.close();

process.exit(0);
export {};
