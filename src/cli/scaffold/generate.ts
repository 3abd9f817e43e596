import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pascalCase } from 'change-case';
import type { Project } from '../../app/index.js';
import { CommandError } from '../command-error.js';
import { listTree } from '../compile/output.js';
import { openProject } from '../load-app.js';
import type { ProjectFlags } from '../options.js';
import { displayPath } from '../terminal.js';
import { writeFiles, type WriteFlags } from '../write-files.js';
import { parseFields, type FieldPlan } from './fields.js';
import { remindOfManifest } from './manifest-reminder.js';
import { namesOf, type Names } from './names.js';
import {
  modelSource,
  operationSource,
  resourceSource,
  serviceSource,
  testSource,
  type KnownModel,
} from './templates.js';

type Flags = ProjectFlags & WriteFlags;
type Layout = Pick<Project, 'root' | 'sourceRoot'>;
type Files = Map<string, string>;

/** Reads the sources as text, so that generating works while the project does not compile. */
function findModel({ sourceRoot }: Layout, type: string): KnownModel | undefined {
  const declaration = new RegExp(`^export class ${type}\\b[^]*?^\\}`, 'm');
  for (const file of listTree(sourceRoot).filter((path) => /\.[cm]?ts$/.test(path))) {
    const [text] = declaration.exec(readFileSync(file, 'utf8')) ?? [];
    if (text?.includes('@Field.')) return { type, file, hasUuid: /Field\.id\(['"]uuid/.test(text) };
  }
  return undefined;
}

function modelFile(
  layout: Layout,
  names: Names,
  fields: readonly FieldPlan[],
): [file: string, source: string] {
  const file = join(layout.sourceRoot, names.folder ?? names.plural, `${names.file}.ts`);
  const declaringFile = findModel(layout, names.type)?.file ?? file;
  if (declaringFile !== file) {
    throw new CommandError(
      `${displayPath(declaringFile)} already has a model named ${names.type}.\nChoose another name.`,
    );
  }
  const targets = new Set(
    fields.flatMap(({ target = names.type }) => (target === names.type ? [] : target)),
  );
  const referenced = [...targets].map((type) => {
    const known = findModel(layout, type);
    if (known) return known;
    throw new CommandError(
      `There is no model ${type} to refer to.\nGenerate it first, or name another as in owner:ref=user.`,
    );
  });
  return [file, modelSource(names, file, fields, referenced)];
}

/**
 * Returns the files of a resource. Without fields, the resource serves the existing model of that
 * name if there is one.
 */
export function resourceFiles(
  layout: Layout,
  name: string,
  fieldTexts: readonly string[],
  withTest: boolean,
): Files {
  const names = namesOf(name, { isModel: true, imports: ['Resource'] });
  const fields = parseFields(fieldTexts, true);
  const existing = fields.length === 0 ? findModel(layout, names.type) : undefined;
  const [model, source] = existing ? [existing.file] : modelFile(layout, names, fields);
  const folder = names.folder ? join(layout.sourceRoot, names.folder) : dirname(model);
  const file = join(folder, `${names.file}-resource.ts`);
  const test = join(layout.root, 'test', `${names.plural}.test.ts`);
  const files: Files = new Map(source === undefined ? [] : [[model, source]]);
  files.set(file, resourceSource(names, file, model));
  if (withTest) files.set(test, testSource(names, test, file, existing ? undefined : fields));
  return files;
}

async function generate(flags: Flags, plan: (project: Project) => Files): Promise<void> {
  const project = await openProject(flags);
  writeFiles(plan(project), flags);
  remindOfManifest(project);
}

const generateOneFile = (
  flags: Flags,
  names: Names,
  folder: string,
  source: string,
): Promise<void> =>
  generate(
    flags,
    ({ sourceRoot }) =>
      new Map([[join(sourceRoot, names.folder ?? folder, `${names.file}.ts`), source]]),
  );

export const resource = (
  name: string,
  fields: readonly string[],
  flags: Flags & { readonly test: boolean },
): Promise<void> => generate(flags, (project) => resourceFiles(project, name, fields, flags.test));

export const model = (name: string, fields: readonly string[], flags: Flags): Promise<void> =>
  generate(
    flags,
    (project) =>
      new Map([modelFile(project, namesOf(name, { isModel: true }), parseFields(fields, true))]),
  );

export function service(name: string, flags: Flags & { readonly lifetime: string }): Promise<void> {
  const decorator = pascalCase(flags.lifetime);
  const names = namesOf(name, { imports: [decorator] });
  return generateOneFile(flags, names, 'services', serviceSource(names, decorator));
}

const operation =
  (decorator: 'UseCase' | 'Job', folder: string) =>
  (name: string, fields: readonly string[], flags: Flags): Promise<void> => {
    const names = namesOf(name, { imports: [decorator, 'Input'] });
    const source = operationSource(names, decorator, parseFields(fields, false));
    return generateOneFile(flags, names, folder, source);
  };

export const useCase = operation('UseCase', 'use-cases');
export const job = operation('Job', 'jobs');
