import { hash } from 'node:crypto';
import { HttpError } from '../core/index.js';
import { StaleVersionError, type Row } from '../data/index.js';
import type { RequestContext } from '../http/index.js';
import { outputKey, type ModelDescription, type Writer } from '../model/index.js';

const digest = (value: unknown): string => hash('sha256', JSON.stringify(value)).slice(0, 20);

/** Splits a header into its tags, and keeps the `W/` of a weak one (RFC 9110, section 8.8.3). */
const tagsIn = (header: string): string[] => header.match(/(?:W\/)?"[^"]*"|\*/g) ?? [];

const withoutWeakMark = (tag: string): string => tag.replace('W/', '');

/** Reports a stale version as a 412, to a client that sent its condition in a header. */
class PreconditionFailedError extends HttpError {
  constructor(detail: string) {
    super(412, detail, { code: new StaleVersionError().code });
  }
}

/**
 * A row's tag is its version, or a hash of what clients can see of it. With relations loaded, a
 * hash of the whole result follows, which a write's condition leaves out.
 */
export class EntityTags {
  readonly #version: string | undefined;
  readonly #shown: readonly string[];

  constructor(
    model: ModelDescription,
    output: ModelDescription,
    private readonly write: () => Writer,
    private readonly writeAny: Writer,
  ) {
    // The database clears a foreign key with "set null" without touching the version.
    const changesUnversioned = model.properties.some(
      ({ spec }) => spec.options.onDelete === 'set null',
    );
    const version = model.properties.find(({ spec }) => spec.role === 'version')?.name;
    this.#version = changesUnversioned ? undefined : version;
    const shown = output.properties.filter(
      (property) =>
        outputKey(property) !== undefined &&
        !model.properties.some(({ name, spec }) => name === property.name && spec.relation),
    );
    this.#shown = [...shown.map(({ name }) => name), ...(version === undefined ? [] : [version])];
  }

  of(row: Row, hasRelations: boolean): string {
    const tag = this.#rowTag(row);
    return hasRelations ? `"${tag}-${digest(this.write()(row, 0))}"` : `"${tag}"`;
  }

  isUnchanged(tag: string, { headers }: RequestContext): boolean {
    const header = headers['if-none-match'];
    return (
      header !== undefined &&
      tagsIn(header).some((listed) => listed === '*' || withoutWeakMark(listed) === tag)
    );
  }

  hasConditions({ headers }: RequestContext): boolean {
    return (headers['if-match'] ?? headers['if-none-match']) !== undefined;
  }

  /** Throws a 412 unless the request's conditions allow a write to the row as it is. */
  check(row: Row, { headers }: RequestContext): void {
    const current = this.#rowTag(row);
    const matches = (tag: string): boolean =>
      tag === '*' || /^"([^-"]*)/.exec(tag)?.[1] === current;
    const { 'if-match': wanted, 'if-none-match': unwanted = '' } = headers;
    if (wanted !== undefined && !tagsIn(wanted).some(matches)) {
      const weak = tagsIn(wanted).find((tag) => matches(withoutWeakMark(tag)));
      if (weak === undefined) {
        throw new PreconditionFailedError('It has changed since it was read.');
      }
      // RFC 9110, section 13.1.1. The client must not take this for a change, and read the row again.
      throw new HttpError(
        412,
        `If-Match has the weak tag ${weak}, which never matches. A proxy that compresses responses adds the W/. Send ${weak.slice(2)}.`,
        { code: 'WEAK_ETAG' },
      );
    }
    if (tagsIn(unwanted).some((tag) => matches(withoutWeakMark(tag)))) {
      throw new HttpError(412, 'It matches If-None-Match.');
    }
  }

  #rowTag(row: Row): string {
    if (this.#version !== undefined) return String(row[this.#version]);
    const values = this.#shown.map((name) => row[name]);
    return digest(this.writeAny(values, 0));
  }
}
