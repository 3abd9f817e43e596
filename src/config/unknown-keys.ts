import { nearMiss, suggest, type ProblemList } from '../core/index.js';
import type { Entry } from './tree.js';
import { isVariableName } from './variables.js';

/** Reports each key below `entry` that leads to none of the sections, which are listed by path. */
export function reportUnknownKeys(
  entry: Entry,
  sections: readonly string[][],
  problems: ProblemList,
  path: readonly string[] = [],
): void {
  const depth = path.length;
  if (!('children' in entry) || sections.some((section) => section.length === depth)) return;
  const knownKeys = [...new Set(sections.map((section) => section[depth] ?? ''))];
  for (const [key, child] of entry.children) {
    const childPath = [...path, key];
    const member = childPath.join('.');
    if (knownKeys.includes(key)) {
      const sectionsBelow = sections.filter((section) => section[depth] === key);
      reportUnknownKeys(child, sectionsBelow, problems, childPath);
    } else if (!isVariableName(member)) {
      const fix = nearMiss(key, knownKeys)
        ? suggest(key, knownKeys)
        : `Remove it, or declare it with @Config('${member}').`;
      problems.report({
        code: 'TENON_INVALID_SETTING',
        message: `"${member}" in ${child.origin} is not a setting.`,
        fix,
        member,
      });
    }
  }
}
