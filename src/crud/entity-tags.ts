import { createHash } from 'node:crypto';
import { HttpError } from '../core/index.js';
import { StaleVersionError, type Row } from '../data/index.js';
import type { RequestContext } from '../http/index.js';
import { outputKey, type ModelDescription, type Writer } from '../model/index.js';

const digest = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 20);

/** Each listed tag, with the `W/` of a weak one (RFC 9110, section 8.8.3). */
const tagsIn = (header: string): string[] => header.match(/(?:W\/)?"[^"]*"|\*/g) ?? [];

/** 412: as a stale version, for a client that sent its condition in a header. */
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
    this.#version = model.properties.find(({ spec }) => spec.role === 'version')?.name;
    const shown = [...model.properties, ...output.properties].filter(
      (property) =>
        outputKey(property) !== undefined &&
        !property.spec.relation &&
        property.spec.role !== 'computed',
    );
    this.#shown = [...new Set(shown.map(({ name }) => name))];
  }

  of(row: Row, hasRelations: boolean): string {
    return `"${this.#own(row)}${hasRelations ? `-${digest(this.write()(row, 0))}` : ''}"`;
  }

  isUnchanged(tag: string, { headers }: RequestContext): boolean {
    return tagsIn(headers['if-none-match'] ?? '').some(
      (given) => given === '*' || given.replace('W/', '') === tag,
    );
  }

  hasConditions({ headers }: RequestContext): boolean {
    return (headers['if-match'] ?? headers['if-none-match']) !== undefined;
  }

  /** Throws a 412 unless the request's conditions allow a write to the row as it is. */
  check(row: Row, { headers }: RequestContext): void {
    const own = this.#own(row);
    const matches = (tag: string): boolean => tag === '*' || /^"([^-"]*)/.exec(tag)?.[1] === own;
    const { 'if-match': wanted, 'if-none-match': unwanted = '' } = headers;
    if (wanted !== undefined && !tagsIn(wanted).some(matches))
      throw new PreconditionFailedError('It has changed since it was read.');
    if (tagsIn(unwanted).some((tag) => matches(tag.replace('W/', ''))))
      throw new HttpError(412, 'It matches If-None-Match.');
  }

  #own(row: Row): string {
    return this.#version === undefined
      ? digest(
          this.writeAny(
            this.#shown.map((name) => row[name]),
            0,
          ),
        )
      : String(row[this.#version]);
  }
}
