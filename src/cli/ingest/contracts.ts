import type { Class } from '../../core/index.js';
import {
  ContractError,
  loadContract,
  problemText,
  type Contract,
  type ContractOptions,
} from '../../ingest/index.js';
import { CommandError } from '../command-error.js';
import { parsePair, type ProjectFlags } from '../options.js';
import { counted, note, print, printable, printJson, printTable, warn } from '../terminal.js';
import { writeText } from '../write-files.js';

export interface ContractFlags extends ProjectFlags {
  readonly config: string;
  readonly profile?: string;
  readonly var?: readonly string[];
  readonly entities?: readonly string[];
  readonly json?: boolean;
}

/** Only a contract that names a model by its bare name needs the project. */
async function projectClasses({ project }: ProjectFlags): Promise<readonly Class[]> {
  const { loadApp } = await import('../load-app.js');
  const folder = process.cwd();
  const { app } = await loadApp({ project }).finally(() => process.chdir(folder));
  return app.options.components ?? [];
}

export async function openContract(
  flags: ContractFlags,
  etl?: ContractOptions['etl'],
): Promise<Contract> {
  const variables = (flags.var ?? []).map((pair) => parsePair('--var', pair));
  try {
    return await loadContract(flags.config, {
      profile: flags.profile,
      variables: Object.fromEntries(variables),
      models: () => projectClasses(flags),
      etl,
    });
  } catch (error) {
    if (!(error instanceof ContractError)) throw error;
    if (flags.json) printJson({ ok: false, problems: error.problems, warnings: [], entities: [] });
    for (const problem of error.problems) note(printable(problemText(problem)));
    throw new CommandError(`The contract has ${counted(error.problems.length, 'mistake')}.`);
  }
}

export async function validate(flags: ContractFlags): Promise<void> {
  const contract = await openContract(flags);
  const { warnings } = contract;
  const entities = contract.select(flags.entities).map(({ id }) => id);
  const ok = !contract.isStrict || warnings.length === 0;
  for (const warning of warnings) warn(printable(problemText(warning)));
  if (flags.json) printJson({ ok, problems: [], warnings, entities });
  if (!ok) throw new CommandError('The profile has validation.strict, so a warning is a mistake.');
  if (!flags.json) print(`${flags.config} is valid: ${entities.join(', ')}`);
}

export async function manifest(
  flags: ContractFlags & {
    readonly output: string;
    readonly manifestName?: string;
    readonly defaultDomain?: string;
    readonly deterministic?: boolean;
  },
): Promise<void> {
  const { output, entities, manifestName: name, defaultDomain, deterministic } = flags;
  const contract = await openContract(flags);
  const content = contract.manifest({ entities, name, defaultDomain, deterministic });
  if (output === '-') return printJson(content);
  writeText(output, `${JSON.stringify(content, null, 2)}\n`);
  note(`Wrote ${output}.`);
}

type StateFlags = ContractFlags & { readonly entity: string; readonly yes?: boolean };

export async function inspect(flags: StateFlags): Promise<void> {
  const contract = await openContract(flags);
  const { uri, state = null } = await contract.inspectState(flags.entity);
  if (flags.json) return printJson({ uri, state });
  const files = Object.entries(state?.files ?? {});
  print(`${uri}: ${state ? counted(files.length, 'file') : 'no state yet'}`);
  if (files.length > 0) {
    printTable(
      ['INGESTED', 'BYTES', 'FILE'],
      files.map(([file, { processed_at: time, size, refused_by: refused }]) => [
        time,
        String(size),
        refused ? `${file} (refused)` : file,
      ]),
    );
  }
}

export async function reset(flags: StateFlags): Promise<void> {
  if (!flags.yes) {
    throw new CommandError(
      'The next run would read every file again, which can double appended rows.\nAdd --yes, or use "run --full-refresh".',
    );
  }
  const contract = await openContract(flags);
  const removed = await contract.resetState(flags.entity);
  if (flags.json) {
    printJson({ removed });
  } else {
    print(removed ? `The state of ${flags.entity} is removed.` : `${flags.entity} has no state.`);
  }
}
