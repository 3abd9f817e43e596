import { createApp } from 'tenonjs';

await createApp({
  etl: {
    root: 's3://company-lake/prod',
    files: { orders: 'inbox://orders_{date}.csv' },
    storages: { inbox: { type: 'azure', account: 'company', bucket: 'uploads', prefix: 'shop' } },
  },
});
