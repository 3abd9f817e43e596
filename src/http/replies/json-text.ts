/** Part of a result that has been serialised already. */
export class JsonText {
  constructor(readonly text: string) {}
}

export const jsonOf = (value: unknown): string =>
  value instanceof JsonText ? value.text : JSON.stringify(value);

/** Serialises a page or an envelope, whose direct members may be `JsonText`. */
export function wrapperJson(wrapper: object): string {
  let json = '';
  for (const [key, member] of Object.entries(wrapper)) {
    if (member === undefined) continue;
    const separator = json === '' ? '' : ',';
    json += `${separator}"${key}":${jsonOf(member)}`;
  }
  return `{${json}}`;
}
