// Reads and writes JSON whose integers keep 64 bits. A snapshot id is always a bigint, and so is
// any integer that a number would round.

/** A bigint passes through JSON.parse and JSON.stringify as text that begins with this mark. */
const BIGINT_MARK = '\0';
/** Matches a member that holds snapshot ids, any text (so that it is skipped), or a number. */
const TOKEN =
  /(?<key>"[\w-]*snapshot-ids?"\s*:\s*)(?<ids>-?\d+|\[[\d\s,-]*\])|"(?:[^"\\]|\\.)*"|(?<number>-?\d[\d.eE+-]*)/g;

const asMarkedText = (integers: string): string => integers.replace(/-?\d+/g, '"\\u0000$&"');

export function parseExactly(json: string): unknown {
  const withMarks = json.replace(TOKEN, (whole, key?: string, ids?: string, number?: string) => {
    if (key !== undefined && ids !== undefined) return key + asMarkedText(ids);
    const wouldRound = /^-?\d+$/.test(number ?? '') && !Number.isSafeInteger(Number(number));
    return wouldRound ? asMarkedText(whole) : whole;
  });
  return JSON.parse(withMarks, (_, value: unknown) =>
    typeof value === 'string' && /^\0-?\d+$/.test(value) ? BigInt(value.slice(1)) : value,
  );
}

export function exactJson(value: unknown): string {
  const withMarks = JSON.stringify(value, (_, member: unknown) =>
    typeof member === 'bigint' ? BIGINT_MARK + String(member) : member,
  );
  return withMarks.replace(/(?<!\\)"\\u0000(-?\d+)"/g, '$1');
}
