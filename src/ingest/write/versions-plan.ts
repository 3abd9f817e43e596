import {
  col,
  matching,
  rawFrame,
  ROW_ID,
  sameIn,
  typedValue,
  Types,
  type LoadPlan,
  type Operand,
} from '../../lake/index.js';
import type { Entity } from '../contract/entity.js';

/**
 * Plans `merge_scd2`. A row that differs closes its key's current version and begins the next. Keys
 * that are absent from the files stay current.
 */
export function versionsPlan({ primaryKey, sink }: Entity, now: Date): LoadPlan {
  const [isCurrent, validFrom, validTo] = sink.history;
  const moment = (value: string | null): Operand =>
    typedValue(value, Types.datetime({ timeZone: null }));
  const time = moment(now.toISOString());
  const keys = primaryKey.map(({ name }) => name);
  return {
    operation: 'history',
    prepare: (frame) =>
      frame.withColumns({ [isCurrent]: true, [validFrom]: time, [validTo]: moment(null) }),
    async changes(load) {
      const { renderer, incoming, materialise } = load;
      const current = await renderer.subquery(
        await materialise((await matching(load, keys)).where(col(isCurrent))),
      );
      const incomingRows = await renderer.subquery(incoming);
      const sameKey = sameIn(load, keys, 'i', 'c');
      const sameState = sameIn(load, [...keys, ...sink.compared], 'i', 'c');
      const closed = await materialise(
        rawFrame(
          `SELECT c.* FROM ${current} c JOIN ${incomingRows} i ON ${sameKey} WHERE NOT (${sameState})`,
        ),
      );
      const begun = rawFrame(
        `SELECT * FROM ${incomingRows} i WHERE NOT EXISTS (SELECT 1 FROM ${current} c WHERE ${sameState})`,
      );
      return {
        remove: closed,
        add: begun.union(closed.drop(ROW_ID).withColumns({ [isCurrent]: false, [validTo]: time })),
      };
    },
  };
}
