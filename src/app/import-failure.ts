import { readFile } from 'node:fs/promises';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf, type BootProblem, type Site } from '../core/index.js';

/** Finds, in the compiled file, the class and constructor parameter that has `type` as its type. */
async function findParameterOfType(type: string, file: string): Promise<Site> {
  const source = await readFile(file, 'utf8').catch(() => '');
  for (const [, types = '', owner] of source.matchAll(
    /"design:paramtypes", \[([^\]]*)\]\s*\)\s*\], (\w+)\)/g,
  )) {
    const index = types.split(',').findIndex((entry) => entry.match(/[\w$]+/g)?.includes(type));
    if (index >= 0) return { class: owner, member: `constructor parameter ${index + 1}` };
  }
  return {};
}

/** Explains why a module could not be imported. */
export async function importFailure(file: string, error: unknown): Promise<BootProblem> {
  const stack = (error as Partial<Error> | undefined)?.stack ?? '';
  // In ES modules, emitted metadata reads a class while its file is still waiting on this one.
  const undefinedClass = /^Cannot access '(.+)' before initialization/.exec(messageOf(error))?.[1];
  if (undefinedClass === undefined) {
    const topFrame = /\n\s+at (.+)/.exec(stack)?.[1];
    // A frame inside Node itself would not help the reader.
    const location = topFrame === undefined || topFrame.includes('node:') ? '' : `\nat ${topFrame}`;
    return {
      code: 'TENON_DISCOVERY_FAILED',
      message: `${relative('', file)} cannot be imported: ${messageOf(error)}${location}`,
      fix: 'Correct it, or leave it out of discovery with a "!" glob.',
    };
  }
  const url = /file:\/\/.+?(?=:\d+:\d+)/.exec(stack)?.[0];
  const culprit = url ? fileURLToPath(url) : file;
  const site = await findParameterOfType(undefinedClass, culprit);
  const subject = site.class ? `${site.class} ${site.member}` : relative('', culprit);
  return {
    code: 'TENON_CIRCULAR_DEPENDENCY',
    message: `${subject} needs ${undefinedClass} before it is defined, because their files import each other.`,
    fix: `Move what they share into a third file. If only the imports are circular, type the member as Readonly<${undefinedClass}> and name the class lazily: @Inject(() => ${undefinedClass}), or Field.object(() => ${undefinedClass}).`,
    ...site,
  };
}
