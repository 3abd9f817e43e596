import { createApp } from 'tenonjs';

// The table sales.orders there is fromTable('main.sales.orders').
await createApp({ etl: { catalogs: { main: { url: 'https://catalog.example.com/api', credential: process.env.CATALOG_CREDENTIAL } } } });
