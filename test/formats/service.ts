// A service that stores something in each of Tenon's formats. What it does is fixed, since the folders in releases/ came from it.
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import {
  Field,
  hashPassword,
  Input,
  Job,
  Jobs,
  Migration,
  Model,
  Resource,
  Tokens,
  type Schema,
} from 'tenonjs';
import {
  fromRows,
  fromTemp,
  intoHistory,
  intoTable,
  intoTemp,
  Lake,
  loadContract,
  Pipeline,
  Pipelines,
  Step,
  Types,
  type Frames,
} from 'tenonjs/etl';
import { dump } from 'tenonjs/ml';
import { DataSource } from 'typeorm';
import { stringify } from 'yaml';
import { localStorage } from '../../src/lake/storage/local-storage.js';
import { entityWith } from '../ingest/contracts.js';
import { times } from '../ml/onnx-models.js';
import { serve } from '../support/apps.js';

@Model({ table: 'notes' })
class Note {
  @Field.id() id!: number;
  @Field.string() text!: string;
}

@Migration('1-notes')
class AddNotes {
  change(schema: Schema) {
    schema.createTable('notes', {
      id: { type: 'integer', primary: true, generated: true },
      text: { type: 'string' },
    });
  }
}

@Resource('/notes', { model: Note, crud: { paginate: 'cursor' } })
class NoteResource {}

@Job({ name: 'double' })
class Double {
  execute(@Input(Field.integer()) n: number) {
    return 2 * n;
  }
}

@Job({ name: 'yearly', cron: '0 0 1 1 *' })
class Yearly {
  execute() {}
}

export const RANK = [{ name: 'rank', type: Types.enum(['low', 'high']) }];
export const KEY = { 'idempotency-key': 'first' };
export const FORMATS = ['delta', 'iceberg'] as const;

export const snapshotOn = (lake: Lake, table: string, on: string, state: string) =>
  lake.write(
    fromRows([{ id: 1, state, on }]),
    intoHistory(table, { keys: ['id'], effectiveDate: 'on' }),
  );

/** The same file, with the same time, wherever the folder is. */
export function contractIn(folder: string) {
  const entity = entityWith({ incremental_mode: 'file', sink: { write_mode: 'append' } });
  writeFileSync(join(folder, 'contract.yml'), stringify({ version: '0.3', entities: [entity] }));
  return {
    run: async () => (await loadContract(join(folder, 'contract.yml'))).run(),
    drop(name: string, id: number) {
      mkdirSync(join(folder, 'in'), { recursive: true });
      writeFileSync(join(folder, 'in', name), `id,name\n${id},ash\n`);
      utimesSync(join(folder, 'in', name), 1e9, 1e9);
    },
  };
}

/** With `isFirst`, its pipeline fails in its last step. */
export async function openService(folder: string, isFirst = false) {
  @Step({ target: intoTemp('kept', { scope: 'correlation' }) })
  class Keep {
    execute() {
      return fromRows([{ rank: isFirst ? 'low' : 'high' }], RANK);
    }
  }
  @Step({ sources: { kept: fromTemp('kept') }, target: intoTable('end').append() })
  class End {
    execute({ kept }: Frames<'kept'>) {
      if (isFirst) throw new Error('Down.');
      return kept;
    }
  }
  @Pipeline({ name: 'nightly', steps: [Keep, End] })
  class Nightly {}
  const server = await serve({
    components: [NoteResource, AddNotes, Double, Yearly, Nightly],
    database: { url: `sqlite:${folder}/app.sqlite`, migrate: true },
    auth: { secret: 'a secret that is only for these fixtures', refreshLifetime: '900y' },
    jobs: { worker: !isFirst, pollInterval: 20 },
    etl: {
      root: join(folder, 'lake'),
      tables: { iceberg: { format: 'iceberg' }, 'history.iceberg': { format: 'iceberg' } },
    },
  });
  const { app } = server;
  return {
    ...server,
    lake: app.get(Lake),
    sql: (text: string) => app.get(DataSource).query(text),
    nightly: () => app.get(Pipelines).run('nightly', { correlationId: 'night' }),
  };
}

/** Fills an empty folder. `given.json` has what clients were given. */
export async function store(folder: string) {
  const { app, post, get, sql, lake, nightly } = await openService(folder, true);
  await post('/notes', { text: 'a' }, KEY);
  await post('/notes', { text: 'b' });
  await sql("UPDATE tenon_idempotency SET expires_at = '2999' || substr(expires_at, 5)");
  const given = {
    cursor: (await get('/notes?limit=1&sort=text')).body.meta.next_cursor,
    refreshToken: (await app.get(Tokens).issue({ sub: 7, permissions: ['notes'] })).refreshToken,
    hash: await hashPassword('hunter2'),
    job: (await app.get(Jobs).dispatch(Double, { payload: 21 })).id,
  };
  writeFileSync(join(folder, 'given.json'), JSON.stringify(given));
  await dump(times(3), join(folder, 'model.flm'), {
    columns: ['a', 'b'],
    artifacts: { 'note.txt': Buffer.from('kept') },
  });
  await nightly().catch(() => undefined);
  for (const format of FORMATS) {
    await lake.write(fromRows([{ rank: 'low' }], RANK), intoTable(format).append(), { id: 'once' });
    for (const on of ['2026-01-01', '2026-09-01']) {
      await snapshotOn(lake, `history.${format}`, on, 'A');
    }
  }
  await app.close();

  const contract = contractIn(folder);
  contract.drop('a.csv', 1);
  await contract.run();
  // This run dies after it has written its journal.
  contract.drop('b.csv', 2);
  const move = jest.spyOn(localStorage, 'move').mockRejectedValue(new Error('Dead.'));
  await contract.run().catch(() => undefined);
  move.mockRestore();
}
