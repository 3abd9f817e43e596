import { fromFile, intoFile } from 'tenonjs/etl';

fromFile('inbox/{date.year}/orders_{date}_*.csv', { dateOrder: 'dmy' });
fromFile({ alias: 'prices' }, { sheet: 'March' });
intoFile('exports/orders.parquet', { mode: 'append', dateFolders: 'day' });
