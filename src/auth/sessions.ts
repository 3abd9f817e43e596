import { checkFormat } from '../core/index.js';
import type { Repository, UnitOfWork } from '../data/index.js';
import { Field, Model } from '../model/index.js';

const FORMAT = 1;
const SWEEP_INTERVAL_MS = 60_000;

/** One sign-in. Only the refresh token of its current generation is valid. No token is stored. */
@Model({ table: 'tenon_sessions' })
export class Session {
  @Field.id('uuid') id!: string;
  @Field.integer({ default: FORMAT }) format?: number;
  @Field.string({ index: true }) subject!: string;
  @Field.integer() generation!: number;
  /** The claims of its access tokens, as JSON. */
  @Field.string() claims!: string;
  @Field.datetime({ index: true, column: 'expires_at' }) expiresAt!: Date;
}

export interface SessionStore {
  add(session: Session): Promise<unknown>;
  find(id: string): Promise<Session | undefined>;
  /** Moves a session on from the generation before `next`. Returns false if another refresh got there first. */
  advance(next: Session): Promise<boolean>;
  /** Deletes sessions. With `regardless`, they stay deleted even if the caller's transaction rolls back. */
  end(
    which: Pick<Session, 'id'> | Pick<Session, 'subject'>,
    regardless?: boolean,
  ): Promise<unknown>;
}

/** Makes a function that returns true once in each interval, when expired sessions are to be deleted. */
function sweeper(): () => boolean {
  let sweptAt = 0;
  return () => {
    if (Date.now() - sweptAt <= SWEEP_INTERVAL_MS) return false;
    sweptAt = Date.now();
    return true;
  };
}

export function storedSessions(rows: Repository<Session>, unitOfWork: UnitOfWork): SessionStore {
  const isDue = sweeper();
  return {
    async add(session) {
      if (isDue()) unitOfWork.afterCommit(() => rows.deleteMany({ expiresAt: { lt: new Date() } }));
      return rows.create(session);
    },
    async find(id) {
      const session = await rows.find(id);
      checkFormat('The sign-in', session?.format, FORMAT);
      return session ?? undefined;
    },
    async advance({ id, generation, claims, expiresAt }) {
      const previous = { id, generation: generation - 1 };
      return (await rows.updateMany(previous, { generation, claims, expiresAt })) > 0;
    },
    end: (which, regardless) =>
      regardless ? unitOfWork.regardless(() => rows.deleteMany(which)) : rows.deleteMany(which),
  };
}

/** Keeps the sessions of an app that has no database. They end with the process. */
export function sessionsInMemory(): SessionStore {
  const sessions = new Map<string, Session>();
  const isDue = sweeper();
  const drop = (matches: (session: Session) => boolean): void => {
    for (const [id, session] of sessions) {
      if (matches(session)) sessions.delete(id);
    }
  };
  return {
    add(session) {
      if (isDue()) drop(({ expiresAt }) => expiresAt.getTime() < Date.now());
      return Promise.resolve(sessions.set(session.id, session));
    },
    find: (id) => Promise.resolve(sessions.get(id)),
    advance(next) {
      const isCurrent = sessions.get(next.id)?.generation === next.generation - 1;
      if (isCurrent) sessions.set(next.id, next);
      return Promise.resolve(isCurrent);
    },
    end(which) {
      if ('id' in which) sessions.delete(which.id);
      else drop(({ subject }) => subject === which.subject);
      return Promise.resolve();
    },
  };
}
