import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import escape from 'escape-html';
import type { Exchange } from '../context/exchange.js';

const SECRET_NAME = /auth|cookie|token|key|secret|password|signature/i;
const MAX_CAUSES = 5;
const CONTEXT_LINES = 5;
const MAX_LINE_LENGTH = 200;
/** Captures the file and the line number of a stack frame. */
const FRAME_LOCATION = /\(?((?:file:\/\/)?(?:\/|[A-Z]:\\)[^()]+):(\d+):\d+\)?$/;

const STYLE = `body { font: 15px/1.5 system-ui, sans-serif; margin: 0 auto; max-width: 70rem; padding: 1rem 2rem; color: #1c1c1c }
h1, h3 { color: #a11; white-space: pre-wrap; overflow-wrap: anywhere } h1 { font-size: 1.4rem }
pre { background: #f5f5f5; padding: 1rem; overflow-x: auto } mark { background: #fdd; display: block }
th { text-align: left; padding-right: 2rem; vertical-align: top; white-space: nowrap } td { overflow-wrap: anywhere }`;

/** Renders the source lines around the first stack frame that is in the app's own code. */
function sourceExcerpt(frames: readonly string[]): string {
  const appFrame = frames.find(
    (frame) => FRAME_LOCATION.test(frame) && !/node_modules|node:/.test(frame),
  );
  const [, location = '', lineNumber] = FRAME_LOCATION.exec(appFrame ?? '') ?? [];
  try {
    const file = location.startsWith('file:') ? fileURLToPath(location) : location;
    const failing = Number(lineNumber) - 1;
    const lines = readFileSync(file, 'utf8')
      .split(/\r?\n/)
      .map((line, index) => {
        const label = String(index + 1).padStart(4);
        const text = `${label}  ${escape(line.slice(0, MAX_LINE_LENGTH))}\n`;
        return index === failing ? `<mark>${text}</mark>` : text;
      });
    const excerpt = lines.slice(Math.max(0, failing - CONTEXT_LINES), failing + CONTEXT_LINES + 1);
    return `<p>${escape(file)}</p><pre>${excerpt.join('')}</pre>`;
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
  const trace = `<pre>${escape(frames.join('\n'))}</pre>`;
  const causes = cause === undefined || depth === MAX_CAUSES ? '' : errorSection(cause, depth + 1);
  return heading + sourceExcerpt(frames) + trace + causes;
}

function table(title: string, values: object): string {
  const rows = Object.entries(values).map(([key, value]) => {
    const shown = SECRET_NAME.test(key) ? '(hidden)' : escape(String(value ?? ''));
    return `<tr><th>${escape(key)}</th><td>${shown}</td></tr>`;
  });
  return rows.length === 0 ? '' : `<h2>${title}</h2><table>${rows.join('')}</table>`;
}

/** Renders the page that a browser gets for an unexpected error in debug mode. */
export function debugPage(
  error: unknown,
  { method, path, id, route, params, query, headers }: Exchange,
): string {
  const tables = [
    table('Request', { method, path, handler: route?.handler, id }),
    table('Path', params),
    table('Query', query),
    table('Headers', headers),
  ];
  return `<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>500 ${escape(path)}</title><style>${STYLE}</style></head>
<body>
${errorSection(error, 0)}
${tables.join('')}
<p>This page is shown because the app has <code>debug: true</code>.</p>
</body>
</html>
`;
}
