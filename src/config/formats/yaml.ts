import { isMap, isScalar, LineCounter, parseDocument } from 'yaml';
import { SyntaxFault, type Parsed } from './parsed.js';

/** It reads JSON too, and unlike JSON.parse it names the line and refuses a repeated key. */
export function parseYaml(text: string, schema: 'core' | 'json'): Parsed {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { schema, lineCounter, merge: true, prettyErrors: false });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const reason =
      fault.code === 'BAD_DQ_ESCAPE'
        ? 'a backslash inside double quotes must be doubled'
        : fault.message.startsWith('Unresolved plain scalar')
          ? 'text needs quotes'
          : fault.message.replace(/(?:: | ")[^]*/, '');
    throw new SyntaxFault(reason, lineCounter.linePos(fault.pos[0]).line);
  }
  const lines = new Map<string, number>();
  const visit = (node: unknown, prefix: string): void => {
    for (const { key, value } of isMap(node) ? node.items : []) {
      if (!isScalar(key)) continue;
      lines.set(prefix + String(key.value), lineCounter.linePos(key.range?.[0] ?? 0).line);
      visit(value, `${prefix}${String(key.value)}.`);
    }
  };
  visit(document.contents, '');
  try {
    const values: unknown = document.toJS();
    JSON.stringify(values); // It throws for an alias inside its own anchor.
    return { values, lines };
  } catch {
    throw new SyntaxFault(
      'an alias has no anchor, is inside it, or is used too often; a value that starts with * needs quotes',
      undefined,
    );
  }
}
