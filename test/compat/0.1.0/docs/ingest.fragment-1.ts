import { ingestJob, loadContract } from 'tenonjs/etl';

const contract = await loadContract('orders.yml', { profile: 'prod.yml' });
const { status, summary } = await contract.run({ entities: ['orders'] });
console.log(status, summary.results.accepted_total);

export const IngestOrders = ingestJob({ name: 'ingest-orders', contract: 'orders.yml', cron: '0 * * * *' });
