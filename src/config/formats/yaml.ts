import { isMap, isScalar, LineCounter, parseDocument, type YAMLError } from 'yaml';
import { SyntaxFault, type Parsed } from './parsed.js';

/** Says what is wrong, without the part of the library's message that quotes the file. */
function reasonOf({ code, message }: YAMLError): string {
  if (code === 'BAD_DQ_ESCAPE') return 'a backslash inside double quotes must be doubled';
  if (message.startsWith('Unresolved plain scalar')) return 'text needs quotes';
  return message.replace(/(?:: | ")[^]*/, '');
}

/** Parses YAML or JSON. Unlike `JSON.parse`, it names a fault's line and rejects a repeated key. */
export function parseYaml(text: string, schema: 'core' | 'json'): Parsed {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { schema, lineCounter, merge: true, prettyErrors: false });
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    throw new SyntaxFault(reasonOf(fault), lineCounter.linePos(fault.pos[0]).line);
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
