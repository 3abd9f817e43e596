import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import istanbul from 'istanbul-lib-coverage';
import { createContext } from 'istanbul-lib-report';
import reports from 'istanbul-reports';
import { root } from '../prepare.js';
import { COUNTERS, REPORT, SOURCE_POSITIONS } from './folders.js';

const readJson = (file) => JSON.parse(readFileSync(file, 'utf8'));

/** Adds up the counters of every process and suite. A file that none of them loaded counts as uncovered. */
function mergedCoverage() {
  const files = readJson(SOURCE_POSITIONS);
  for (const name of readdirSync(COUNTERS).filter((name) => name.endsWith('.json'))) {
    for (const [path, { s, f, b }] of Object.entries(readJson(join(COUNTERS, name)))) {
      const total = files[path];
      for (const id in s) total.s[id] += s[id];
      for (const id in f) total.f[id] += f[id];
      for (const id in b) total.b[id] = total.b[id].map((count, arm) => count + b[id][arm]);
    }
  }
  return istanbul.createCoverageMap(files);
}

function printByFolder(coverageMap) {
  const summaries = new Map();
  for (const file of coverageMap.files().sort()) {
    const [folder, ...rest] = relative(join(root, 'src'), file).split(sep);
    if (rest.length === 0) continue;
    if (!summaries.has(folder)) summaries.set(folder, istanbul.createCoverageSummary());
    summaries.get(folder).merge(coverageMap.fileCoverageFor(file).toSummary());
  }
  summaries.set('all', coverageMap.getCoverageSummary());
  const rows = [...summaries].map(([folder, { branches, statements, functions }]) => [
    folder,
    { 'branches %': branches.pct, 'statements %': statements.pct, 'functions %': functions.pct },
  ]);
  console.table(Object.fromEntries(rows));
}

/** Prints the coverage of each folder of `src`, and writes the HTML and JSON reports. */
export function reportCoverage() {
  const coverageMap = mergedCoverage();
  const context = createContext({ dir: REPORT, coverageMap });
  for (const format of ['html', 'json']) reports.create(format).execute(context);
  printByFolder(coverageMap);
  console.log(`The uncovered lines are marked in ${join(REPORT, 'index.html')}.`);
}
