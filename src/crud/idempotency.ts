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
const LIFETIME = 24 * 3600 * 1000;
const SWEEP_INTERVAL = 60_000;
const REPLAYED_HEADERS = ['location', 'etag', 'content-type'];

const KEY: FieldSpec = {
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

/** Objects with their keys in order, since a client may write the same body again in another. */
const canonical = (_: string, value: unknown): unknown =>
  isRecord(value)
    ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)))
    : value;

/** A scope's bounds, such as "later than now", may differ from one request of a caller to the next. */
const withoutRanges = (where: unknown): unknown =>
  JSON.stringify(where, (key, value: unknown) => (/^(gt|lt)e?$/.test(key) ? undefined : value));

const hash = (...parts: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(parts, canonical)).digest('hex');

/** What the parsed body does not show: the content of each file, or the bytes of a body that is not parsed. */
async function digestsOf(context: RequestContext): Promise<string[]> {
  const { body, rawBody } = context as RequestContext & { readonly rawBody?: Buffer };
  if (body === undefined) {
    return rawBody?.length ? [createHash('sha256').update(rawBody).digest('hex')] : [];
  }
  const byName = Object.entries(isRecord(body) ? body : {}).sort(([a], [b]) => (a < b ? -1 : 1));
  const digests: string[] = [];
  for (const file of byName.flatMap(([, value]) => value)) {
    if (!(file instanceof UploadedFile)) continue;
    const digest = createHash('sha256');
    for await (const chunk of file.stream()) digest.update(chunk as Buffer);
    digests.push(digest.digest('hex'));
  }
  return digests;
}

/** Runs a request once for each key, and keeps its answer in the same transaction as its writes. */
class Keys {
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
    const id = hash(key, context.method, context.route?.path, context.params, caller)
      .slice(0, 32)
      .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    // Salted with the key, which is not stored, because the body may hold a password.
    const request = [key, context.query, context.body];
    const fingerprint = hash(...request, ...(await digestsOf(context)));
    await this.#sweep();
    let isClaimed = false;
    const attempt = async (): Promise<Written> => {
      const earlier = await this.#claim({
        id,
        format: FORMAT,
        fingerprint,
        response: '',
        expiresAt: new Date(Date.now() + LIFETIME),
      });
      // The keys that 0.1.0 has stored have no digests.
      if (earlier) return replay(earlier, [fingerprint, hash(...request)], context);
      isClaimed = true;
      const written = await answer();
      const headers = Object.fromEntries(
        REPLAYED_HEADERS.flatMap((name) =>
          context.res.hasHeader(name) ? [[name, String(context.res.getHeader(name))]] : [],
        ),
      );
      await this.records.update(id, {
        response: JSON.stringify({
          status: context.status,
          headers,
          body: written.value,
          envelope: written.envelope,
        } satisfies StoredResponse),
      });
      return written;
    };
    // On MariaDB, those that waited for a request that fails can deadlock with one another over its key.
    const run = (): Promise<Written> =>
      this.unitOfWork
        .run(attempt)
        .catch((error: unknown) =>
          error instanceof TransactionConflictError && !isClaimed
            ? run()
            : Promise.reject(error as Error),
        );
    return run();
  }

  /** The insert waits for a request with the same key that is still running. Resolves to its record. */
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
    if (Date.now() - this.#sweptAt < SWEEP_INTERVAL) return;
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

class KeysToken extends Token<Keys> {
  constructor(readonly database: string) {
    super('The route option "idempotent"');
  }
}

/** One app's idempotency keys, with a table in each database that needs one. */
export class Idempotency {
  readonly #tokens = new Map<string, KeysToken>();

  interception({ database = DEFAULT_DATABASE, scope = [] }: IdempotencyOptions): Interception {
    const scopes = [scope].flat();
    const injected = scopes.filter(isInjected);
    const token = this.#tokens.get(database) ?? new KeysToken(database);
    this.#tokens.set(database, token);
    return {
      stage: 'call',
      tokens: [token, ...injected],
      inputs: [{ source: 'header', name: 'Idempotency-Key', spec: KEY, view: 'create' }],
      around([keys, ...instances], context, next, write) {
        const key = context.headers[HEADER];
        if (typeof key !== 'string') return next();
        const conditions = scopes.map(
          async (each) => await applyScope(each, instances[injected.indexOf(each)], context),
        );
        return Promise.all(conditions).then((caller) =>
          (keys as Keys).once(
            key,
            [context.user?.sub ?? context.headers.authorization, caller.map(withoutRanges)],
            context,
            async () => write(await next()),
          ),
        );
      },
    };
  }

  provide(token: unknown): Provider | undefined {
    if (!(token instanceof KeysToken)) return undefined;
    const inject = [tableOf(keyModel(token.database)), unitOfWorkOf(token.database)];
    return {
      provide: token,
      inject,
      useFactory: (attach: Attach, unitOfWork: UnitOfWork) =>
        new Keys(attach(new Repository<KeyRecord>()), unitOfWork),
    };
  }
}
