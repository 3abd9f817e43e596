import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../support/processes.js';
import { expectBooks, README_EXAMPLE, shellIn, suiteFolder, TSC } from './consumer.js';

const folder = suiteFolder();

test("installed from a git URL, it runs the README's example and hands that URL to a new project", async () => {
  // The work tree, and not the last commit, is what is being tested.
  await shellIn(folder).sh(`mkdir tenon app
    (cd '${root}' && git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -T - -c) | tar -x -C tenon
    cd tenon && git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy`);
  const app = shellIn(join(folder, 'app'));
  const url = `git+file://${folder}/tenon`;
  app.write('package.json', '{ "type": "module" }');
  app.write('books.ts', README_EXAMPLE);
  await app.sh(`npm install '${url}' typescript@6 && ${TSC} books.ts`);
  await expectBooks(app, 'books.js');

  await app.sh('npx tenon new ../shop --no-install');
  const { dependencies } = JSON.parse(readFileSync(join(folder, 'shop/package.json'), 'utf8'));
  expect(dependencies.tenonjs).toMatch(new RegExp(`^${url.replace('+', '\\+')}#[0-9a-f]{40}$`));
});
