import { createApp } from 'tenonjs';

await createApp({ etl: { engine: 'spark', url: 'sc://spark.internal:15002', root: 's3://company-lake/prod' } });
