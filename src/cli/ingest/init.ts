import { dirname, resolve } from 'node:path';
import { kebabCase } from 'change-case';
import { TenonError } from '../../core/index.js';
import { draftContract, type DraftOptions } from '../../ingest/index.js';
import { CommandError, usageError } from '../command-error.js';
import { note, print } from '../terminal.js';
import { writeFiles } from '../write-files.js';

interface InitFlags extends DraftOptions {
  readonly output?: string;
  readonly force?: boolean;
}

/** Rewrites advice about a contract's options as advice about this command's flags. */
const inTermsOfFlags = (fix: string): string =>
  fix
    .replace('the option header: false', '--no-header')
    .replace(/\bthe option (\w+):?/, (_, name: string) => `--${kebabCase(name)}`)
    .replace(/,? (or )?declare .*/i, '.');

export async function init(file: string, { output, force, ...options }: InitFlags): Promise<void> {
  if (output !== undefined && resolve(output) === resolve(file)) {
    usageError('--output is the sample itself.');
  }
  const yaml = await draftContract(file, { ...options, folder: dirname(output ?? '.') }).catch(
    (error: unknown) => {
      if (!(error instanceof TenonError)) throw error;
      throw new CommandError(`${error.problem.message}\n${inTermsOfFlags(error.fix)}`);
    },
  );
  if (output === undefined) return print(yaml.trimEnd());
  writeFiles(new Map([[output, yaml]]), { force });
  note(`Next: tenon ingest run -c ${output}`);
}
