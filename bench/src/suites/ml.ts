import { deepStrictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { timeRuns } from '../compare.js';
import { freePort } from '../databases.js';
import { probe, startProgram, withServers, type Server } from '../load.js';
import { fromRoot, pythonTools } from '../python.js';
import { verdict } from '../report.js';

const rows = (input: number[][]): { method: 'POST'; path: string; body: object } => ({
  method: 'POST',
  path: '/predict/',
  body: { input },
});
const CHECKED = rows([
  [5.1, 3.5, 1.4, 0.2],
  [6, 2.7, 4.1, 1.2],
  [6.9, 3.1, 5.8, 2.2],
]);

export async function ml(): Promise<void> {
  const tool = await pythonTools();
  const folder = mkdtempSync(join(tmpdir(), 'tenon-bench-'));
  execFileSync(tool('python'), [fromRoot('bench/python/models.py'), folder]);
  for (const model of ['forest', 'linear']) {
    const tenon = [
      process.execPath,
      fromRoot('dist/cli/main.js'),
      'serve',
      join(folder, `${model}-tenon.flm`),
      '--port',
      '0',
    ];
    const port = await freePort();
    const flama = [
      tool('flama'),
      'serve',
      '--model',
      join(folder, `${model}-flama.flm`),
      '--server-port',
      String(port),
      '--server-no-access-log',
    ];
    const starting = [
      (): Promise<Server> => startProgram('tenon', tenon, { APP__LOG__ACCESS: 'false' }),
      (): Promise<Server> => startProgram('flama', flama, {}, `http://127.0.0.1:${port}`),
    ];
    await withServers(starting, async (servers) => {
      for (const server of servers) {
        deepStrictEqual(
          (JSON.parse((await probe(server, CHECKED)).text) as { output: unknown }).output,
          [0, 1, 2],
        );
      }
      const request = rows([[5.1, 3.5, 1.4, 0.2]]);
      const [own, peer] = await timeRuns(
        `one row for a ${model} model`,
        servers.map((server) => ({ label: server.name, server, request })),
      );
      verdict('flama serve', (own?.rate ?? NaN) / (peer?.rate ?? NaN), { least: 5 });
    });
  }
  rmSync(folder, { recursive: true });
}
