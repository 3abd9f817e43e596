// JSON whose integers keep 64 bits. The ids of snapshots are always a bigint, and so is any integer that a number would round.

const BIGINT_MARK = '\0';
const TOKEN =
  /(?<key>"[\w-]*snapshot-ids?"\s*:\s*)(?<ids>-?\d+|\[[\d\s,-]*\])|"(?:[^"\\]|\\.)*"|(?<number>-?\d[\d.eE+-]*)/g;

const marked = (integers: string): string => integers.replace(/-?\d+/g, '"\\u0000$&"');

export function parseExactly(json: string): unknown {
  const withMarks = json.replace(TOKEN, (whole, key?: string, ids?: string, number?: string) => {
    if (key !== undefined && ids !== undefined) return key + marked(ids);
    const wouldRound = /^-?\d+$/.test(number ?? '') && !Number.isSafeInteger(Number(number));
    return wouldRound ? marked(whole) : whole;
  });
  return JSON.parse(withMarks, (_, value: unknown) =>
    typeof value === 'string' && /^\0-?\d+$/.test(value) ? BigInt(value.slice(1)) : value,
  );
}

export const exactJson = (value: unknown): string =>
  JSON.stringify(value, (_, member: unknown) =>
    typeof member === 'bigint' ? BIGINT_MARK + String(member) : member,
  ).replace(/(?<!\\)"\\u0000(-?\d+)"/g, '$1');
