import { createHash } from 'node:crypto';
import {
  checkFormat,
  isRecord,
  Token,
  UploadedFile,
  ValidationError,
  type Class,
  type Provider,
} from '../core/index.js';
import {
  AlreadyExistsError,
  DEFAULT_DATABASE,
  Repository,
  tableOf,
  TransactionConflictError,
  unitOfWorkOf,
  type Attach,
  type UnitOfWork,
} from '../data/index.js';
import { Written, type Interception, type RequestContext } from '../http/index.js';
import { Field, Model, type FieldSpec } from '../model/index.js';
import type { IdempotencyOptions } from './options.js';
import { applyScope, isInjected } from './row-scope.js';

const HEADER = 'idempotency-key';
const FORMAT = 1;
const LIFETIME_MS = 24 * 3600 * 1000;
const SWEEP_INTERVAL_MS = 60_000;
const REPLAYED_HEADERS = ['location', 'etag', 'content-type'];

const KEY_SPEC: FieldSpec = {
  kind: 'string',
  options: {
    optional: true,
    minLength: 1,
    maxLength: 255,
    description:
      'A repeat of the request with this key, within 24 hours, gets the first answer and changes nothing.',
  },
};

interface KeyRecord {
  id: string;
  format: number;
  fingerprint: string;
  response: string;
  expiresAt: Date;
}

interface StoredResponse {
  readonly status?: number;
  readonly headers: Record<string, string>;
  readonly body?: unknown;
  readonly envelope?: Written['envelope'];
}

function keyModel(database: string): Class<KeyRecord> {
  @Model({ table: 'tenon_idempotency', database })
  class IdempotencyKey implements KeyRecord {
    @Field.id('uuid') id!: string;
    @Field.integer() format!: number;
    @Field.string({ maxLength: 64 }) fingerprint!: string;
    @Field.string() response!: string;
    @Field.datetime({ index: true, column: 'expires_at' }) expiresAt!: Date;
  }
  return IdempotencyKey;
}

const sortedEntries = (record: object): [string, unknown][] =>
  Object.entries(record).sort(([a], [b]) => (a < b ? -1 : 1));

/** Puts each object's keys in order, since a client may send the same body again in another order. */
const canonical = (_: string, value: unknown): unknown =>
  isRecord(value) ? Object.fromEntries(sortedEntries(value)) : value;

/** A scope's bounds, such as "later than now", may differ from one request of a caller to the next. */
const withoutRanges = (where: unknown): unknown =>
  JSON.stringify(where, (key, value: unknown) => (/^(gt|lt)e?$/.test(key) ? undefined : value));

const hash = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts, canonical)).digest('hex');

const asUuid = (hex: string): string =>
  hex.slice(0, 32).replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** Hashes what the parsed body does not show: the content of each file, or the bytes of a body that is not parsed. */
async function digestsOf(context: RequestContext): Promise<string[]> {
  const { body, rawBody } = context as RequestContext & { readonly rawBody?: Buffer };
  if (body === undefined) {
    return rawBody?.length ? [createHash('sha256').update(rawBody).digest('hex')] : [];
  }
  const byName = isRecord(body) ? sortedEntries(body) : [];
  const digests: string[] = [];
  for (const file of byName.flatMap(([, value]) => value)) {
    if (!(file instanceof UploadedFile)) continue;
    const digest = createHash('sha256');
    for await (const chunk of file.stream()) digest.update(chunk as Buffer);
    digests.push(digest.digest('hex'));
  }
  return digests;
}

function storedResponse(
  { res, status }: RequestContext,
  { value, envelope }: Written,
): StoredResponse {
  const names = REPLAYED_HEADERS.filter((name) => res.hasHeader(name));
  const headers = Object.fromEntries(names.map((name) => [name, String(res.getHeader(name))]));
  return { status, headers, body: value, envelope };
}

/** Runs a request once for each key, and keeps its answer in the same transaction as its writes. */
class KeyStore {
  #sweptAt = 0;

  constructor(
    private readonly records: Repository<KeyRecord>,
    private readonly unitOfWork: UnitOfWork,
  ) {}

  async once(
    key: string,
    caller: unknown,
    context: RequestContext,
    answer: () => Promise<Written>,
  ): Promise<Written> {
    const id = asUuid(hash(key, context.method, context.route?.path, context.params, caller));
    // The fingerprint is salted with the key, which is not stored, because the body may hold a password.
    const request = [key, context.query, context.body];
    const fingerprint = hash(...request, ...(await digestsOf(context)));
    await this.#sweep();
    const progress = { isClaimed: false };
    const attempt = async (): Promise<Written> => {
      const earlier = await this.#claim({
        id,
        format: FORMAT,
        fingerprint,
        response: '',
        expiresAt: new Date(Date.now() + LIFETIME_MS),
      });
      // The keys that 0.1.0 has stored have no digests.
      if (earlier) return replay(earlier, [fingerprint, hash(...request)], context);
      progress.isClaimed = true;
      const written = await answer();
      await this.records.update(id, { response: JSON.stringify(storedResponse(context, written)) });
      return written;
    };
    for (;;) {
      try {
        return await this.unitOfWork.run(attempt);
      } catch (error) {
        // On MariaDB, requests that waited for one that fails can deadlock with one another over its key.
        if (!(error instanceof TransactionConflictError) || progress.isClaimed) throw error;
      }
    }
  }

  /**
   * Stores the record, or returns the earlier one that has its key. The insert waits for a request
   * with the same key that is still running.
   */
  async #claim(record: KeyRecord): Promise<KeyRecord | undefined> {
    try {
      await this.records.create(record);
      return undefined;
    } catch (error) {
      if (!(error instanceof AlreadyExistsError)) throw error;
    }
    const earlier = await this.records.find(record.id);
    if (earlier && earlier.expiresAt.getTime() > Date.now()) return earlier;
    await this.records.deleteMany({ id: record.id, expiresAt: { lte: new Date() } });
    return this.#claim(record);
  }

  async #sweep(): Promise<void> {
    if (Date.now() - this.#sweptAt < SWEEP_INTERVAL_MS) return;
    this.#sweptAt = Date.now();
    await this.records.deleteMany({ expiresAt: { lt: new Date() } });
  }
}

function replay(
  { format, fingerprint, response }: KeyRecord,
  expected: readonly string[],
  context: RequestContext,
): Written {
  checkFormat('The idempotency key', format, FORMAT);
  if (!expected.includes(fingerprint)) {
    throw new ValidationError('This Idempotency-Key was used for a different request.', {
      code: 'IDEMPOTENCY_KEY_REUSED',
    });
  }
  const { status, headers, body, envelope } = JSON.parse(response) as StoredResponse;
  context.status = status;
  for (const [name, value] of Object.entries({ ...headers, 'idempotent-replayed': 'true' })) {
    context.setHeader(name, value);
  }
  return new Written(body, envelope);
}

class KeyStoreToken extends Token<KeyStore> {
  constructor(readonly database: string) {
    super('The route option "idempotent"');
  }
}

/** One app's idempotency keys, with a table in each database that needs one. */
export class Idempotency {
  readonly #tokens = new Map<string, KeyStoreToken>();

  interception({ database = DEFAULT_DATABASE, scope = [] }: IdempotencyOptions): Interception {
    const scopes = [scope].flat();
    const injected = scopes.filter(isInjected);
    const token = this.#tokens.get(database) ?? new KeyStoreToken(database);
    this.#tokens.set(database, token);
    return {
      stage: 'call',
      tokens: [token, ...injected],
      inputs: [{ source: 'header', name: 'Idempotency-Key', spec: KEY_SPEC, view: 'create' }],
      around([store, ...instances], context, next, write) {
        const key = context.headers[HEADER];
        if (typeof key !== 'string') return next();
        const conditions = scopes.map(
          async (rowScope) =>
            await applyScope(rowScope, instances[injected.indexOf(rowScope)], context),
        );
        return Promise.all(conditions).then((wheres) => {
          const identity = context.user?.sub ?? context.headers.authorization;
          const caller = [identity, wheres.map(withoutRanges)];
          return (store as KeyStore).once(key, caller, context, async () => write(await next()));
        });
      },
    };
  }

  provide(token: unknown): Provider | undefined {
    if (!(token instanceof KeyStoreToken)) return undefined;
    const inject = [tableOf(keyModel(token.database)), unitOfWorkOf(token.database)];
    return {
      provide: token,
      inject,
      useFactory: (attach: Attach, unitOfWork: UnitOfWork) =>
        new KeyStore(attach(new Repository<KeyRecord>()), unitOfWork),
    };
  }
}
