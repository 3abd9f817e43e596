import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { root } from '../support/processes.js';

test("the entry points' declarations name no optional package, which an app may lack", () => {
  const { exports, peerDependenciesMeta: optional } = JSON.parse(
    readFileSync(join(root, 'package.json'), 'utf8'),
  );
  const files = new Set(
    Object.values<any>(exports).flatMap(({ types }) => (types ? join(root, types) : [])),
  );
  const packages = new Set<string>();
  for (const file of files) {
    for (const { fileName: name } of ts.preProcessFile(readFileSync(file, 'utf8')).importedFiles) {
      if (name.startsWith('.')) files.add(join(dirname(file), name.replace(/js$/, 'd.ts')));
      else packages.add(/^(@[^/]+\/)?[^/]+/.exec(name)![0]);
    }
  }
  expect(packages).toContain('express');
  expect([...packages].filter((name) => name in optional)).toEqual([]);
});
