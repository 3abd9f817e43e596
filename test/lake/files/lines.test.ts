import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nonEmptyLines } from '../../../src/lake/files/lines.js';
import { temporaryFolder } from '../../support/apps.js';

// A file is read in chunks of 64 KiB, so these end a chunk inside a CRLF and inside a character.
const FILLER = 'x'.repeat(64 * 1024 - 1);

test.each([
  ['LF, CRLF and CR', 'a\nb\r\nc\rd', ['a', 'b', 'c', 'd']],
  ['empty lines', '\n\na\n\n', ['a']],
  ['the separators of Unicode', 'a\u2028b\u2029c\n', ['a\u2028b\u2029c']],
  ['a CRLF across two chunks', `${FILLER}\r\nb`, [FILLER, 'b']],
  ['a character across two chunks', `${FILLER}é\nb`, [`${FILLER}é`, 'b']],
])('a file with %s gives its lines', async (_, text, expected) => {
  const file = join(temporaryFolder(), 'a.txt');
  writeFileSync(file, text);
  const lines: string[] = [];
  for await (const line of nonEmptyLines(file)) lines.push(line);
  expect(lines).toEqual(expected);
});
