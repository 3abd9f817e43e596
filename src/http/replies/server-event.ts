import { parseTimeSpan, type TimeSpan } from '../../core/index.js';
import type { Writer } from '../../model/index.js';

/** A server-sent event that has a name, an id or a retry time besides its data. */
export class ServerEvent<T = unknown> {
  constructor(
    readonly data: T,
    readonly options: {
      /** The name that a client listens for. */
      readonly event?: string;
      /** The event's id. The client sends it back as `Last-Event-ID` when it reconnects. */
      readonly id?: string | number;
      /** How long the client should wait before it reconnects. */
      readonly retry?: TimeSpan;
    } = {},
  ) {}
}

/**
 * Formats an item as the HTML standard asks in section 9.2. A line break in the item cannot start
 * another field.
 */
export function formatEvent(item: unknown, write: Writer): string {
  const { data, options } =
    item instanceof ServerEvent ? (item as ServerEvent) : { data: item, options: {} };
  const fields = (['event', 'id', 'retry'] as const).flatMap((name) => {
    const value = name === 'retry' ? parseTimeSpan(options.retry, 0)?.toFixed() : options[name];
    return value === undefined ? [] : `${name}: ${String(value).replace(/[\r\n\0]/g, ' ')}\n`;
  });
  const written = write(data, 0) ?? null;
  const text = typeof written === 'string' ? written : JSON.stringify(written);
  const dataLines = text.split(/\r\n|[\r\n]/).map((line) => `data: ${line}\n`);
  return `${fields.join('')}${dataLines.join('')}\n`;
}
