import { relative } from 'node:path';
import { WriteStream } from 'node:tty';
import { styleText } from 'node:util';

type Style = Parameters<typeof styleText>[0];

const writeOut = process.stdout.write.bind(process.stdout);

/** Sends what the app's own code prints to standard error, so that standard output holds only the command's data. */
export function reserveOutput(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

export function hasColours(stream: NodeJS.WriteStream = process.stdout): boolean {
  return !process.env.NO_COLOR && stream instanceof WriteStream && stream.hasColors();
}

export function paint(style: Style, text: string, stream?: NodeJS.WriteStream): string {
  return hasColours(stream) ? styleText(style, text) : text;
}

// A reader such as `head` may leave early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
});

export const print = (text: string): void => void writeOut(`${text}\n`);

/** Prints progress, a warning or an error to standard error. */
export const note = (text: string): void => void process.stderr.write(`${text}\n`);

export const warn = (text: string): void =>
  note(`${paint('yellow', 'warning:', process.stderr)} ${text}`);

export const printJson = (value: unknown): void => print(JSON.stringify(value, null, 2));

export const displayPath = (path: string): string => relative('', path) || '.';

export const counted = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

/** Escapes control characters, so that stored text cannot move the cursor or start a line. */
export const printable = (text: string): string =>
  text.replace(/\p{Cc}/gu, (character) =>
    character === '\n' ? '\\n' : `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );

const MAX_PADDED_WIDTH = 60;

export function printTable(
  headings: readonly string[],
  rows: readonly (readonly string[])[],
): void {
  const cells = [headings, ...rows].map((row) => row.map(printable));
  const widths = headings.map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const [heading = '', ...lines] = cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(Math.min(widths[column] ?? 0, MAX_PADDED_WIDTH)))
      .join('  ')
      .trimEnd(),
  );
  print([paint('bold', heading), ...lines].join('\n'));
}

/** Exits once a pipe has taken all the output, which `process.exit` alone does not wait for. */
export async function exit(status: number): Promise<never> {
  await new Promise((resolve) => writeOut('', resolve));
  await new Promise((resolve) => process.stderr.write('', resolve));
  process.exit(status);
}
