import { relative, sep } from 'node:path';
import { importsOnDisk, onRelativeImports } from './imports.js';

/** Returns a chain of imports that leads from `file` to `goal`, or undefined if there is none. */
function chainOfImports(file, goal, visited) {
  if (file === goal) return [file];
  if (visited.has(file)) return undefined;
  visited.add(file);
  for (const imported of importsOnDisk(file)) {
    const chain = chainOfImports(imported, goal, visited);
    if (chain) return [file, ...chain];
  }
  return undefined;
}

/** Forbids import cycles. The `no-cycle` rule of the import plugins cannot serve, because it ignores `import type`. */
export const cycleRule = {
  meta: { type: 'problem', schema: [] },
  create(context) {
    const visited = new Set();
    return onRelativeImports(context, (file, node) => {
      const chain = chainOfImports(file, context.filename, visited);
      if (!chain) return;
      const names = chain.map((link) => relative(context.cwd, link).replaceAll(sep, '/'));
      context.report({ node, message: `This import makes a cycle: ${names.join(' -> ')}.` });
    });
  },
};
