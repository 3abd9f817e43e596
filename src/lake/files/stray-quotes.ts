// A file whose writer does not quote may have a cell that begins with a quote. A CSV parser then takes everything
// up to the next quote for one cell, and the rows in between vanish.
import { createReadStream } from 'node:fs';
import type { FileReading } from '../engine/session.js';
import { invalidData } from '../errors.js';
import { nonEmptyLines } from './lines.js';

const CHUNK_BYTES = 1024 * 1024;
/** The engine rejects a longer row. */
const MAX_ROW_BYTES = 16 * 1024 * 1024;
const NUMERIC_CELL = /^ *[-+]?\d[\d.,:/ -]*$/;

/** A quoted cell most of whose lines would be whole rows if quotes were ordinary characters. */
interface Suspect {
  /** The cell's offset in the file, in bytes. */
  readonly offset: number;
  readonly lineCount: number;
  /** The lines have numbers, and all in the same columns. */
  readonly hasRowShape: boolean;
  /** Unlike the first line, each later one is indented by the delimiter or has a space after it. */
  readonly isProse: boolean;
}

/** Follows the quoted cells of a text that is decoded as Latin-1, so that each character is one byte. */
export class QuoteSurvey {
  suspect: Suspect | undefined;
  /** The file's writer does quote: it has quoted a heading, doubled a quote, or enclosed line breaks that cannot end rows. */
  writerQuotes = false;
  /** The first quoted cell that never closes, or has text after its closing quote. The survey ends there. */
  fault: { readonly offset: number; readonly problem: string } | undefined;
  readonly #delimiter: string;
  readonly #quote: string;
  /** The text from the row of an open cell on, where it begins in the file, and where that cell begins. */
  #rest = '';
  #restOffset = 0;
  #openOffset = 0;

  constructor(
    delimiter: string,
    quote: string,
    private readonly width: number,
  ) {
    this.#delimiter = Buffer.from(delimiter).toString('latin1');
    this.#quote = quote;
  }

  add(chunk: string): void {
    const text = this.#rest + chunk;
    const consumed = this.#scan(text.slice(0, text.lastIndexOf('\n') + 1));
    this.#rest = text.slice(consumed);
    this.#restOffset += consumed;
  }

  /** Whether more text could change the result. */
  get needsMore(): boolean {
    return !this.fault && this.#rest.length <= MAX_ROW_BYTES;
  }

  end(): void {
    if (!this.fault) this.add('\n');
    if (this.#rest !== '') this.fault ??= { offset: this.#openOffset, problem: 'never closes' };
  }

  /**
   * Scans whole lines, and returns the length of what it has finished. The rest has a cell that is
   * still open.
   */
  #scan(text: string): number {
    const quote = this.#quote;
    let rowStart = 0;
    let lineEnd = -1;
    for (let open = text.indexOf(quote); open >= 0 && !this.fault;) {
      if (open > lineEnd) {
        rowStart = text.lastIndexOf('\n', open) + 1;
        lineEnd = text.indexOf('\n', open);
      }
      let close = open;
      if (this.#beginsCell(text, open)) {
        this.#openOffset = this.#restOffset + open;
        close = text.indexOf(quote, open + 1);
        while (close >= 0 && text[close + 1] === quote) close = text.indexOf(quote, close + 2);
        if (close < 0) return rowStart;
        if (!this.#endsCell(text, close)) {
          this.fault = { offset: this.#openOffset, problem: 'closes in the middle of its cell' };
        } else if (close > lineEnd) {
          lineEnd = text.indexOf('\n', close);
          this.#noteLines(text.slice(text.lastIndexOf('\n', open) + 1, lineEnd));
        } else if (!this.writerQuotes) {
          const isHeading = this.#restOffset + rowStart === 0;
          this.writerQuotes = isHeading || text.slice(open + 1, close).includes(quote);
        }
      }
      open = text.indexOf(quote, close + 1);
    }
    return text.length;
  }

  #beginsCell(text: string, quote: number): boolean {
    const start = text[quote - 1] === ' ' && this.#delimiter !== ' ' ? quote - 1 : quote;
    return start === 0 || text[start - 1] === '\n' || text.endsWith(this.#delimiter, start);
  }

  #endsCell(text: string, quote: number): boolean {
    let end = quote + 1;
    while (text[end] === ' ' && this.#delimiter !== ' ') end++;
    return text[end] === '\n' || text.startsWith(this.#delimiter, end);
  }

  #noteLines(text: string): void {
    const lines = text.split('\n').filter(Boolean);
    const rows = lines
      .map((line) => line.split(this.#delimiter))
      .filter((cells) => cells.length === this.width);
    if (this.width < 2 || rows.length <= lines.length / 2) {
      this.writerQuotes = true;
      return;
    }
    const looksLikeProse = (line: string): boolean =>
      line.startsWith(this.#delimiter) || line.includes(`${this.#delimiter} `);
    const isProse = !looksLikeProse(lines[0] ?? '') && lines.slice(1).every(looksLikeProse);
    const hasRowShape =
      !isProse &&
      (rows[0] ?? []).some((_, column) =>
        rows.every((cells) => NUMERIC_CELL.test(cells[column] ?? '')),
      );
    const isWorse = (other: Suspect): boolean =>
      (hasRowShape && !other.hasRowShape) || (!isProse && other.isProse);
    if (!this.suspect || isWorse(this.suspect)) {
      this.suspect = { offset: this.#openOffset, lineCount: lines.length, hasRowShape, isProse };
    }
  }
}

/** A table in a file that is UTF-8 with LF, and begins with its header. */
export interface TextTable {
  readonly path: string;
  readonly delimiter: string;
  readonly width: number;
  /** How many lines the user's file has above it. */
  readonly titleLines: number;
}

const chunksOf = (path: string, end?: number): AsyncIterable<string> =>
  createReadStream(path, { encoding: 'latin1', highWaterMark: CHUNK_BYTES, end });

async function lineAt({ path, titleLines }: TextTable, offset: number): Promise<number> {
  let line = titleLines + 1;
  for await (const chunk of chunksOf(path, offset)) line += chunk.split('\n').length - 1;
  return line;
}

/** Whether each line is a whole row when quotes are ordinary characters. */
async function isRectangular({ path, delimiter }: TextTable): Promise<boolean> {
  let width: number | undefined;
  for await (const line of nonEmptyLines(path)) {
    const cellCount = line.split(delimiter).length;
    width ??= cellCount;
    if (cellCount !== width) return false;
  }
  return true;
}

async function surveyOf(table: TextTable, quote: string): Promise<QuoteSurvey> {
  const survey = new QuoteSurvey(table.delimiter, quote, table.width);
  for await (const chunk of chunksOf(table.path)) {
    survey.add(chunk);
    if (!survey.needsMore) break;
  }
  survey.end();
  return survey;
}

/**
 * Resolves to the quote character to read a file with, or to the empty text if its quotes are ordinary characters.
 * It throws if stray quotes would make rows vanish.
 */
export async function findQuote(table: TextTable, reading: FileReading): Promise<string> {
  const { label, options, warn } = reading;
  const { quote = '"' } = options;
  if (quote === '') return quote;
  const { suspect, fault, writerQuotes } = await surveyOf(table, quote);
  const isOnlyProse = !fault && suspect?.isProse === true;
  const isInDoubt = options.quote === undefined && !writerQuotes && !isOnlyProse;
  const isTsv = table.delimiter === '\t';
  if (isInDoubt && isTsv && (suspect ?? fault) && (await isRectangular(table))) {
    warn(
      `${label}: quotes are taken to be ordinary characters, since they do not enclose its cells. The option quote sets that.`,
    );
    return '';
  }
  if (fault) {
    throw invalidData(
      `${label} has a quote on line ${await lineAt(table, fault.offset)} that ${fault.problem}.`,
      "Double each quote inside a quoted cell, or set the option quote to '' if quotes are ordinary characters.",
    );
  }
  if (!suspect || options.quote !== undefined) return quote;
  if (writerQuotes && !suspect.hasRowShape) return quote;
  const message = `${label} has a quote on line ${await lineAt(table, suspect.offset)} that joins ${suspect.lineCount} lines into one row, though they look like separate rows.`;
  const fix = `Set the option quote to '' if quotes are ordinary characters, or to '"' if that is one cell.`;
  if (isInDoubt && (suspect.hasRowShape || isTsv)) throw invalidData(message, fix);
  warn(`${message} ${fix}`);
  return quote;
}
