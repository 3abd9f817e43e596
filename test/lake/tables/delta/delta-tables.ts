import { readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { intoTable } from 'tenonjs/etl';
import { openLake } from '../../lakes.js';

export const DAY = 86_400_000;

export const withFeatures = (readerFeatures: string[], writerFeatures = readerFeatures) => ({
  protocol: { minReaderVersion: 3, minWriterVersion: 7, readerFeatures, writerFeatures },
});

/** Makes the table `t` with one commit by Tenon. `commit` adds more, as another writer would. */
export async function foreign(rows: any = [{ id: 1 }], target = intoTable('t').append()) {
  const tools = await openLake();
  await tools.write(rows, target);
  const first = Object.assign({}, ...tools.actions('t', 0));
  const logNames = () => readdirSync(join(tools.root, 't/_delta_log')).sort();
  const commit = (...actions: object[]) => {
    const last = parseInt(logNames().findLast((name) => name.endsWith('.json'))!);
    writeFileSync(
      tools.logFile('t', last + 1),
      actions.map((action) => JSON.stringify(action)).join('\n'),
    );
  };
  /** Commits these properties, and lets `editFields` change the schema's fields in place. */
  const alter = (
    configuration: object,
    editFields = (_: any[]): unknown => undefined,
    ...more: object[]
  ) => {
    const schema = JSON.parse(first.metaData.schemaString);
    editFields(schema.fields);
    commit(
      { metaData: { ...first.metaData, configuration, schemaString: JSON.stringify(schema) } },
      ...more,
    );
  };
  /** Returns the actions of one kind in a commit. */
  const actionsOf = (kind: string, version: number) =>
    tools.actions('t', version).flatMap((action) => action[kind] ?? []);
  return {
    ...tools,
    first,
    commit,
    alter,
    actionsOf,
    logNames,
    age: (days: number) => age(join(tools.root, 't'), days),
  };
}

/** Makes everything that a table has so far look so many days older, in its files' times and in its JSON. */
export function age(table: string, days: number) {
  for (const name of readdirSync(table, { recursive: true, encoding: 'utf8' })) {
    const path = join(table, name);
    const time = new Date(statSync(path).mtimeMs - days * DAY);
    if (name.endsWith('.json')) {
      const times = /("(?:timestamp|deletionTimestamp|timestamp-ms|last-updated-ms)":)(\d+)/g;
      const text = readFileSync(path, 'utf8');
      writeFileSync(
        path,
        text.replace(times, (_, key, value) => `${key}${value - days * DAY}`),
      );
    }
    utimesSync(path, time, time);
  }
}
