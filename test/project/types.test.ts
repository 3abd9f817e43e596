import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/processes.js';
import { typeErrors } from '../support/type-check.js';

test('what test/types expects to compile does, and what it expects to fail fails', () => {
  const folder = join(root, 'test/types');
  expect(
    typeErrors(
      readdirSync(folder).map((name) => join(folder, name)),
      { noEmit: true },
    ),
  ).toEqual([]);
});
