import { rmSync } from 'node:fs';
import { hostname } from 'node:os';
import { jest } from '@jest/globals';
import { lock } from '../../src/ingest/write/lock.js';
import { localStorage } from '../../src/lake/storage/local-storage.js';
import { temporaryFolder } from '../support/apps.js';

import { columns, inbox, SINKS } from './contracts.js';

// With no key, nothing but the state keeps a row from being doubled.
const INCREMENTAL = {
  incremental_mode: 'file',
  sink: { write_mode: 'append' },
  schema: { columns: columns('id:int64') },
};
const ARCHIVING = {
  ...INCREMENTAL,
  incremental_mode: 'archive',
  sink: { write_mode: 'append', archive: { path: 'done' } },
};
const STATE = 'in/.floe/state/things/state.json';

afterEach(() => jest.restoreAllMocks());

test('a file is read once, and one that has changed only if the contract says so', async () => {
  const box = inbox(INCREMENTAL, { 'a.csv': 'id\n1\n' });
  const reasons = async (options = {}) =>
    (await box.run(options)).files.map((file) => file.skip_reason ?? 'read');
  await box.run();
  box.drop({ 'b.csv': 'id\n2\n' });
  expect(await reasons()).toEqual(['already_ingested', 'read']);
  box.drop({ 'a.csv': 'id\n30\n' });
  expect(await reasons()).toEqual(['already_ingested_changed', 'already_ingested']);
  box.declare({ state: { changed_files: 'ingest' } });
  await box.run();
  expect((await box.accepted()).sort()).toEqual(['1', '2', '30']);
  expect(await reasons({ fullRefresh: true })).toEqual(['read', 'read']);
  expect(await box.accepted()).toEqual(['30', '2']);

  const contract = await box.load();
  expect(Object.keys((await contract.inspectState('things')).state!.files)).toEqual(
    ['a', 'b'].map((name) => `local://${box.at(`in/${name}.csv`)}`),
  );
  expect(await contract.resetState('things')).toBe(true);
  expect(await contract.resetState('things')).toBe(false);
  expect(await reasons()).toEqual(['read', 'read']);
});

test.each([
  ['reject', 'success'],
  ['abort', 'aborted'],
])(
  'under %s, a rejected file is read again once it is corrected, and earlier files are not',
  async (severity, secondStatus) => {
    const box = inbox(
      { ...INCREMENTAL, policy: { severity } },
      { 'a.csv': 'id\n1\n', 'b.csv': 'other\n2\n' },
    );
    await box.run();
    expect((await box.run()).status).toBe(secondStatus);
    box.drop({ 'b.csv': 'id\n2\n' });
    await box.run();
    expect((await box.accepted()).sort()).toEqual(['1', '2']);
  },
);

test.each([
  ['{"schema": "floe.state.file-ingest.v2", "fil', /is damaged/],
  [
    '{"schema": "floe.state.file-ingest.v9", "entity": "things"}',
    /format version 9, and this Tenon reads up to 2/,
  ],
  ['{"schema": "other.v1", "entity": "things"}', /has the unknown format other\.v1/],
  ['{"schema": "floe.state.file-ingest.v1", "entity": "others"}', /is that of "others"/],
])('the state %s stops the run', async (state, message) => {
  const box = inbox(INCREMENTAL, { 'a.csv': 'id\n1\n' });
  box.save(STATE, state);
  await expect(box.run()).rejects.toThrow(message);
  expect(await box.accepted()).toEqual([]);
  expect(box.read(STATE)).toEqual(state);
});

test('a file that a run of Floe has claimed is skipped until the claim expires', async () => {
  const box = inbox(INCREMENTAL, { 'a.csv': 'id\n1\n' });
  const claimUntil = (time: string) => {
    const claims = { [`local://${box.at('in/a.csv')}`]: { expires_at: time } };
    box.save(
      STATE,
      JSON.stringify({ schema: 'floe.state.file-ingest.v2', entity: 'things', claims }),
    );
  };
  claimUntil('2999-01-01T00:00:00Z');
  expect((await box.run()).files).toMatchObject([{ skip_reason: 'active_claim' }]);
  claimUntil('2001-01-01T00:00:00Z');
  expect((await box.run()).counts).toEqual([1, 1, 0]);
});

test('a plan lists the files that a run would skip', async () => {
  const box = inbox(INCREMENTAL, { 'a.csv': 'id\n1\n' });
  await box.run();
  box.drop({ 'b.csv': 'id\n2\n' });
  expect(await (await box.load()).plan()).toMatchObject([
    {
      files: [box.at('in/b.csv')],
      skipped: [{ file: box.at('in/a.csv'), reason: 'already_ingested' }],
    },
  ]);
});

test('an entity that is not incremental has no state to reset', async () => {
  const contract = await inbox().load();
  await expect(contract.resetState('things')).rejects.toThrow('things keeps no state');
});

test('files are archived after their rows are stored, and an empty inbox is then no failure', async () => {
  const box = inbox(ARCHIVING, { 'a.csv': 'id\n1\n', 'b.csv': '' });
  await box.run({ runId: 'r' });
  expect(box.list('in')).toEqual(['b.csv']);
  expect(box.list('done/things')).toEqual([expect.stringMatching(/^a__run-r__src-\w+\.csv$/)]);
  rmSync(box.at('in/b.csv'));
  expect((await box.run()).status).toBe('success');
  await expect(box.run({ fullRefresh: true })).rejects.toThrow('would lose their rows');
});

/**
 * Makes the storage fail from its `nth` change on, as after a crash. The returned function restores
 * the storage, and says whether it had failed.
 */
function dieAt(nth: number) {
  let count = 0;
  for (const method of ['write', 'create', 'publish', 'move', 'remove'] as const) {
    const real: any = localStorage[method];
    jest
      .spyOn(localStorage, method)
      .mockImplementation((location: string, ...rest: any[]): any =>
        !/lock-|report/.test(location) && ++count >= nth
          ? Promise.reject(new Error('Dead.'))
          : real(location, ...rest),
      );
  }
  return () => {
    jest.restoreAllMocks();
    return count >= nth;
  };
}

test.each([
  ['parquet', INCREMENTAL],
  ['delta', INCREMENTAL],
  ['iceberg', INCREMENTAL],
  ['duckdb', INCREMENTAL],
  ['parquet', ARCHIVING],
] as const)(
  'a run into %s that dies at any point neither loses nor doubles a row, %#',
  async (format, entity) => {
    let nth = 1;
    for (let hasDied = true; hasDied; nth++) {
      const box = inbox(
        { ...entity, sink: { ...entity.sink, accepted: SINKS[format] } },
        { 'a.csv': 'id\n1\nx\n', 'b.csv': 'id\n2\n' },
      );
      const revive = dieAt(nth);
      await box.run().catch(() => undefined);
      hasDied = revive();
      box.drop({ 'c.csv': 'id\n3\n' });
      await box.run();
      // `nth` is included so that a failure shows at which change the run died.
      expect({ nth, rows: (await box.accepted()).sort() }).toEqual({ nth, rows: ['1', '2', '3'] });
      expect({ nth, rows: await box.rejected() }).toEqual({ nth, rows: ['x|1|cast_error id'] });
      expect(box.list('.').filter((name) => name.includes('_tenon'))).toEqual([]);
    }
    expect(nth).toBeGreaterThan(9);
  },
);

test('runs at the same time take turns', async () => {
  const box = inbox(INCREMENTAL, { 'a.csv': 'id\n1\n', 'b.csv': 'id\n2\n' });
  const runs = await Promise.all([1, 2, 3, 4].map((runId) => box.run({ runId: `r${runId}` })));
  expect(runs.map(({ counts }) => counts[1]).sort()).toEqual([0, 0, 0, 2]);
  expect(await box.accepted()).toEqual(['1', '2']);
});

test('a lock is lost if its renewal took longer than its lease', async () => {
  const held = await lock(localStorage, temporaryFolder(), () => undefined, undefined);
  const { write } = localStorage;
  jest.spyOn(localStorage, 'write').mockImplementation((...args) => {
    jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
    return write(...args);
  });
  await expect(held.confirm().finally(() => held.release())).rejects.toThrow('may have taken over');
});

test('the lock of another machine of the same name is waited for until it expires, and a signal ends the wait', async () => {
  const box = inbox(INCREMENTAL, { 'a.csv': 'id\n1\n' });
  const claim = (expires: number) =>
    box.save(
      'ok/_tenon_ingest/lock-x.json',
      JSON.stringify({
        host: hostname(),
        machine: 'another',
        pid: process.pid,
        started: 0,
        expires,
      }),
    );
  claim(Date.now() + 3_600_000);
  const stopping = new AbortController();
  const onEvent = (event: any) => event.code === 'waiting' && stopping.abort();
  await expect(box.run({ signal: stopping.signal, onEvent })).rejects.toThrow('aborted');
  claim(Date.now() - 1);
  expect((await box.run()).counts).toEqual([1, 1, 0]);
});

test.each([
  [
    'a file changes while it is read',
    (box: any) => box.drop({ 'a.csv': 'id\n1\n2\n' }),
    /has changed while it was read/,
  ],
  [
    'it has lost its lock',
    (box: any) => rmSync(box.at(`ok/_tenon_ingest/${box.list('ok/_tenon_ingest')[0]}`)),
    /may have taken over/,
  ],
])('a run writes nothing if %s', async (_, disturb, message) => {
  const box = inbox({ ...INCREMENTAL, sink: { accepted: SINKS.delta } }, { 'a.csv': 'id\n1\n' });
  await expect(
    box.run({ onEvent: (event: any) => event.stage === 'write' && disturb(box) }),
  ).rejects.toThrow(message);
  expect(box.list('ok/_delta_log')).toEqual([]);
  expect(box.list('in')).toEqual(['a.csv']);
});

test('the journal of a newer Tenon is refused', async () => {
  const box = inbox(INCREMENTAL, { 'a.csv': 'id\n1\n' });
  box.save('ok/_tenon_ingest/journal.json', '{"version": 2}');
  await expect(box.run()).rejects.toThrow('TENON_NEWER_FORMAT');
});
