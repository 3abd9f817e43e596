import { startServers } from './database-servers.js';

const { variables, remove } = await startServers();
if (Object.keys(variables).length === 0) {
  console.error(
    'There is no server to start. On Debian: apt-get install postgresql mariadb-server',
  );
  process.exit(1);
}
for (const [name, url] of Object.entries(variables)) console.log(`export ${name}=${url}`);
console.error('They run until Ctrl-C, and their data is then deleted.');
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => void remove());
