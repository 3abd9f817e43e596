import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import escape from 'escape-html';
import type { Exchange } from '../context/exchange.js';

const SECRET = /auth|cookie|token|key|secret|password|signature/i;
const MAX_CAUSES = 5;

const STYLE = `body { font: 15px/1.5 system-ui, sans-serif; margin: 0 auto; max-width: 70rem; padding: 1rem 2rem; color: #1c1c1c }
h1, h3 { color: #a11; white-space: pre-wrap; overflow-wrap: anywhere } h1 { font-size: 1.4rem }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto } mark { background: #fdd; display: block }
th { text-align: left; padding-right: 2rem; vertical-align: top; white-space: nowrap } td { overflow-wrap: anywhere }`;

/** The lines around the first frame that is in the app's own code. */
function sourceOf(frames: readonly string[]): string {
  const [, place, number] =
    frames
      .map((frame) => /\(?((?:file:\/\/)?(?:\/|[A-Z]:\\)[^()]+):(\d+):\d+\)?$/.exec(frame))
      .find((match) => match && !/node_modules|node:/.test(match.input)) ?? [];
  try {
    const file = place?.startsWith('file:') ? fileURLToPath(place) : (place ?? '');
    const at = Number(number) - 1;
    const lines = readFileSync(file, 'utf8')
      .split(/\r?\n/)
      .map((line, index) => {
        const text = `${String(index + 1).padStart(4)}  ${escape(line.slice(0, 200))}\n`;
        return index === at ? `<mark>${text}</mark>` : text;
      });
    return `<p>${escape(file)}</p><pre>${lines.slice(Math.max(0, at - 5), at + 6).join('')}</pre>`;
  } catch {
    return '';
  }
}

function errorSection(error: unknown, depth: number): string {
  const {
    name = 'Thrown',
    message = String(error),
    stack = '',
    cause,
  } = Object(error) as Partial<Error>;
  const frames = stack
    .split('\n')
    .filter((line) => /^\s+at /.test(line))
    .map((line) => line.trim());
  const title = escape(`${name}: ${message}`);
  const heading = depth === 0 ? `<h1>${title}</h1>` : `<h3>Caused by ${title}</h3>`;
  return `${heading}${sourceOf(frames)}<pre>${escape(frames.join('\n'))}</pre>${cause === undefined || depth === MAX_CAUSES ? '' : errorSection(cause, depth + 1)}`;
}

function table(title: string, values: object): string {
  const rows = Object.entries(values).map(
    ([key, value]) =>
      `<tr><th>${escape(key)}</th><td>${SECRET.test(key) ? '(hidden)' : escape(String(value ?? ''))}</td></tr>`,
  );
  return rows.length === 0 ? '' : `<h2>${title}</h2><table>${rows.join('')}</table>`;
}

/** What a browser gets for an unexpected error in debug mode. */
export function debugPage(
  error: unknown,
  { method, path, id, route, params, query, headers }: Exchange,
): string {
  return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>500 ${escape(path)}</title><style>${STYLE}</style></head>
<body>
${errorSection(error, 0)}
${table('Request', { method, path, handler: route?.handler, id })}${table('Path', params)}${table('Query', query)}${table('Headers', headers)}
<p>This page is shown because the app has <code>debug: true</code>.</p>
</body>
</html>
`;
}
