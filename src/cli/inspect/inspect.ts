import { resolve } from 'node:path';
import { stringify } from 'yaml';
import { effectiveSettings } from '../../app/index.js';
import { componentMetadata, type Dependencies } from '../../container/index.js';
import { BootError, isClass, type BootProblem } from '../../core/index.js';
import { migrationMetadata } from '../../data/index.js';
import { joinPaths, protectionsOf } from '../../http/index.js';
import { CommandError } from '../command-error.js';
import { loadApp } from '../load-app.js';
import type { AppFlags } from '../options.js';
import {
  counted,
  displayPath,
  note,
  paint,
  print,
  printJson,
  printTable,
  warn,
} from '../terminal.js';
import { writeText } from '../write-files.js';

const GENERATE_MIGRATION_FIX = 'Run: tenon migrate generate <title>';

async function findProblems(
  flags: AppFlags,
): Promise<{ problems: readonly BootProblem[]; warnings: string[]; routes: number }> {
  try {
    const { app } = await loadApp(flags);
    app.openapi();
    const drift = await app.data.drift();
    return {
      problems: drift
        .filter(({ stopsBoot }) => stopsBoot)
        .map(({ message }) => ({
          code: 'TENON_SCHEMA_MISMATCH',
          message,
          fix: GENERATE_MIGRATION_FIX,
        })),
      warnings: drift
        .filter(({ stopsBoot }) => !stopsBoot)
        .map(({ message }) => `${message} ${GENERATE_MIGRATION_FIX}`),
      routes: app.routes.length,
    };
  } catch (error) {
    if (error instanceof BootError) return { problems: error.problems, warnings: [], routes: 0 };
    if (!(error instanceof CommandError && flags.json)) throw error;
    const [message = '', fix = 'See standard error.'] = error.message.split('\n');
    return { problems: [{ code: 'TENON_INVALID_PROJECT', message, fix }], warnings: [], routes: 0 };
  }
}

export async function check(flags: AppFlags): Promise<void> {
  const { problems, warnings, routes } = await findProblems(flags);
  const ok = problems.length === 0;
  if (flags.json) printJson({ ok, problems, warnings });
  else for (const warning of warnings) warn(warning);
  if (!ok) throw flags.json ? new CommandError() : new BootError(problems);
  if (!flags.json) print(`${paint('green', 'No problems')} in ${counted(routes, 'route')}.`);
}

export async function routes(flags: AppFlags): Promise<void> {
  const { app } = await loadApp(flags);
  const unprotected = { auth: false, permissions: [], anyPermission: [], guards: [], summary: [] };
  const rows = [
    ...app.routes.map((route) => {
      const { method, path, name, handler, isGateway } = route;
      return { method: isGateway ? 'WS' : method, path, name, handler, ...protectionsOf(route) };
    }),
    ...app.mounts.map(({ path }) => ({
      method: '*',
      path: joinPaths(app.options.prefix ?? '', path),
      name: null,
      handler: 'Route.mount',
      ...unprotected,
    })),
  ].sort((a, b) => a.path.localeCompare(b.path, 'en'));
  if (flags.json) return printJson(rows.map(({ summary, ...row }) => row));
  printTable(
    ['METHOD', 'PATH', 'HANDLER', 'GUARDS'],
    rows.map(({ method, path, handler, summary }) => [method, path, handler, summary.join(' ')]),
  );
}

function mermaidChart({ nodes, edges }: Dependencies): string {
  const escapeLabel = (name: string): string =>
    name.replace(/[^\p{L}\d _.()[\]-]/gu, (character) => `#${character.codePointAt(0) ?? 0};`);
  return [
    'flowchart LR',
    ...nodes.map(
      ({ name, lifetime }, index) => `  n${index}["${escapeLabel(name)}<br>${lifetime}"]`,
    ),
    ...edges.map(({ from, to }) => `  n${from} --> n${to}`),
  ].join('\n');
}

export async function graph(flags: AppFlags): Promise<void> {
  const { options, container } = (await loadApp(flags)).app;
  const roots = [options, ...(options.modules ?? [])].flatMap(
    ({ components = [], providers = [] }) => [
      ...components.filter((target) => componentMetadata(target) && !migrationMetadata(target)),
      ...providers.map((provider) => (isClass(provider) ? provider : provider.provide)),
    ],
  );
  const dependencies = container.describe(roots);
  if (flags.json) printJson(dependencies);
  else print(mermaidChart(dependencies));
}

export async function config(flags: AppFlags): Promise<void> {
  const { app, project } = await loadApp(flags, (options) => options);
  const { environment } = app.sources;
  const settings = effectiveSettings(app).map((setting) => ({
    ...setting,
    source: setting.source.replace(`${project.root}/`, ''),
  }));
  if (flags.json) return printJson({ environment, settings });
  print(`Environment: ${environment}\n`);
  printTable(
    ['SETTING', 'VALUE', 'SOURCE'],
    settings.map(({ key, value, source }) => [
      key,
      typeof value === 'string' ? value : JSON.stringify(value),
      source,
    ]),
  );
}

export async function openapi(flags: AppFlags & { readonly output?: string }): Promise<void> {
  const file = flags.output === undefined ? undefined : resolve(flags.output);
  const { app } = await loadApp(flags);
  const json = JSON.stringify(app.openapi(), null, 2);
  if (file === undefined) return print(json);
  writeText(file, /\.ya?ml$/i.test(file) ? stringify(JSON.parse(json)) : `${json}\n`);
  note(`Wrote ${displayPath(file)}.`);
}
