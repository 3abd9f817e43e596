/** XML cannot hold every character, so a workbook writes CR as `_x000D_` (ECMA-376 part 1, 22.9.2.19). */
const ESCAPED_CHARACTER = /_x([\dA-Fa-f]{4})_/g;

/** Returns the text that a cell shows, with LF for its line breaks. */
export function decodeCellText(stored: string): string {
  if (!stored.includes('_x') && !stored.includes('\r')) return stored;
  return stored
    .replace(ESCAPED_CHARACTER, (_, code: string) => String.fromCharCode(parseInt(code, 16)))
    .replace(/\r\n?/g, '\n')
    .toWellFormed();
}

/** Escapes what XML cannot hold, and an underscore that would be taken for the start of an escape. */
export const encodeCellText = (text: string): string =>
  text.replace(
    /(?![\t\n\r])[\p{Cc}\ufffe\uffff]|_(?=x[\dA-Fa-f]{4})/gu,
    (character) => `_x${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );

/** Joins the runs of a shared or inline string. Phonetic guides (`rPh`) are not part of its value. */
export class RichText {
  #text = '';
  #isInValue = false;
  #isInGuide = false;

  open(name: string): void {
    if (name === 'rPh') this.#isInGuide = true;
    this.#isInValue = name === 't' && !this.#isInGuide;
  }

  text(text: string): void {
    if (this.#isInValue) this.#text += text;
  }

  close(name: string): void {
    if (name === 'rPh') this.#isInGuide = false;
    this.#isInValue = false;
  }

  /** Returns the string, and begins the next one. */
  take(): string {
    const text = decodeCellText(this.#text);
    this.#text = '';
    return text;
  }
}
