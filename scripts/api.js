// Writes what is promised to users into api/: each entry point's declarations, and the command's help.
// With --check it changes nothing, and fails if they differ from what is there.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildPackage, root, run } from './prepare.js';

buildPackage();
const { CompilerState, Extractor, ExtractorConfig } = await import('@microsoft/api-extractor');
const isCheck = process.argv.includes('--check');
const kept = join(root, 'api');
const fresh = join(root, 'build/api');
const folder = isCheck ? fresh : kept;
const manifest = join(root, 'package.json');

const entries = Object.entries(JSON.parse(readFileSync(manifest, 'utf8')).exports)
  .filter(([, { types }]) => types)
  .map(([path, { types }]) => ({
    name: `tenonjs${path.slice(1).replaceAll('/', '-')}`,
    file: join(root, types),
  }));

const configOf = ({ name, file }) =>
  ExtractorConfig.prepare({
    packageJsonFullPath: manifest,
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: file,
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: {
            module: 'nodenext',
            target: 'es2023',
            types: ['node'],
            strict: true,
            skipLibCheck: true,
          },
          files: [file],
        },
      },
      // The type of an option is promised whether or not its name is exported.
      apiReport: {
        enabled: true,
        reportFileName: name,
        reportFolder: folder,
        reportTempFolder: fresh,
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { default: { logLevel: 'none' } },
        tsdocMessageReporting: { default: { logLevel: 'none' } },
      },
    },
  });

function helpOf(command) {
  let help = '';
  command
    .configureOutput({ writeOut: (text) => (help += text), getOutHelpWidth: () => 200 })
    .outputHelp();
  return [help, ...command.commands.flatMap(helpOf)];
}

mkdirSync(folder, { recursive: true });
const compilerState = CompilerState.create(configOf(entries[0]), {
  additionalEntryPoints: entries.map(({ file }) => file),
});
const undocumented = entries.flatMap((entry) => {
  Extractor.invoke(configOf(entry), {
    localBuild: true,
    compilerState,
    messageCallback: (message) => (message.handled = true),
  });
  const report = readFileSync(join(folder, `${entry.name}.api.md`), 'utf8');
  return [
    ...report.matchAll(/^\/\/ @public \(undocumented\)\nexport (?:abstract )?\w+ (\w+)/gm),
  ].map(([, name]) => name);
});
// Features add route and resource options to interfaces of another folder, which the extractor does not follow.
const additions = readdirSync(join(root, 'dist'), { recursive: true })
  .filter((name) => name.endsWith('.d.ts'))
  .sort()
  .map((name) =>
    readFileSync(join(root, 'dist', name), 'utf8').replace(/^ *\/\*\*[^]*?\*\/\n/gm, ''),
  )
  .filter((text) => text.includes("declare module '../http/"))
  .flatMap((text) =>
    text.match(/^(declare module|(export )?interface IdempotencyOptions).*\n[^]*?^}\n/gm),
  );
writeFileSync(join(folder, 'route-options.txt'), additions.join(''));
const { createProgram } = await import(pathToFileURL(join(root, 'build/modules/cli/program.js')));
writeFileSync(join(folder, 'cli.txt'), helpOf(createProgram('1')).join('\n---\n\n'));

if (undocumented.length > 0) {
  console.error(`These exports have no doc comment: ${undocumented.join(', ')}.`);
  process.exit(1);
}
if (isCheck) {
  process.on(
    'exit',
    (status) =>
      status &&
      console.error(
        'The public surface has changed. If that is meant, and breaks no program, run "npm run api" and commit api/.',
      ),
  );
  run('diff', ['--recursive', '--unified', kept, fresh]);
}
