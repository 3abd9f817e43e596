export const PNG = Buffer.from('\x89PNG\r\n\x1a\n and so on', 'latin1');

export function formOf(fields: Record<string, string | File | (string | File)[]>) {
  const form = new FormData();
  for (const [name, values] of Object.entries(fields)) {
    for (const value of [values].flat()) form.append(name, value);
  }
  return form;
}
