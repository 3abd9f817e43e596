import { createReadStream } from 'node:fs';
import { basename, format, parse, resolve } from 'node:path';
import {
  decodeText,
  EncodingError,
  formatSize,
  HttpError,
  isRecord,
  messageOf,
  writeAtomically,
} from '../../core/index.js';
import { dump, inspect, openModel, type DumpOptions } from '../../ml/index.js';
import { CommandError, usageError } from '../command-error.js';
import { note, print, printJson, warn } from '../terminal.js';

const MAX_INPUT_BYTES = 256 * 1024 * 1024;
const MAX_LISTED_ERRORS = 20;

interface ModelFlags {
  readonly file?: string;
  readonly output?: string;
  readonly pretty?: boolean;
  readonly json?: boolean;
}

async function readInput(file: string | undefined): Promise<object> {
  if (file === undefined && process.stdin.isTTY) {
    usageError('Pipe the JSON in, or name it with --file.');
  }
  const name = file ?? 'Standard input';
  const chunks: Buffer[] = [];
  let size = 0;
  const stream: AsyncIterable<Buffer> = file === undefined ? process.stdin : createReadStream(file);
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > MAX_INPUT_BYTES) {
      throw new CommandError(`${name} is larger than ${formatSize(MAX_INPUT_BYTES)}. Split it.`);
    }
    chunks.push(chunk);
  }
  try {
    const value: unknown = JSON.parse(decodeText(Buffer.concat(chunks)).replace(/^\ufeff/, ''));
    return (isRecord(value) && 'input' in value ? value.input : value) as object;
  } catch (error) {
    if (error instanceof EncodingError) {
      throw new CommandError(`${name} ${error.message}. Save it as UTF-8.`);
    }
    throw new CommandError(
      `${name} is not JSON: ${messageOf(error)}\nGive rows as in: {"input": [[0, 1]]}`,
    );
  }
}

async function predict(file: string, flags: ModelFlags): Promise<unknown> {
  const input = await readInput(flags.file);
  const running = await openModel(file, { warn });
  try {
    return await running.predict(input);
  } catch (error) {
    if (!(error instanceof HttpError)) throw error;
    const furtherErrors =
      error.errors?.slice(1, MAX_LISTED_ERRORS).map(({ message }) => message) ?? [];
    throw new CommandError([error.message, ...furtherErrors].join('\n'));
  } finally {
    await running.unload();
  }
}

function checkOutputIsNoInput(output: string | undefined, ...inputs: (string | undefined)[]): void {
  if (output === undefined) return;
  if (inputs.some((input) => input !== undefined && resolve(input) === resolve(output))) {
    usageError(`--output would replace ${output}, which is being read.`);
  }
}

export async function model(
  file: string,
  action: 'inspect' | 'predict',
  flags: ModelFlags,
): Promise<void> {
  checkOutputIsNoInput(flags.output, file, flags.file);
  const result = await (action === 'inspect' ? inspect(file) : predict(file, flags));
  const text = JSON.stringify(result, null, flags.pretty ? 2 : 0);
  if (flags.output === undefined) print(text);
  else await writeAtomically(flags.output, `${text}\n`);
}

export async function pack(
  file: string,
  flags: ModelFlags & DumpOptions & { readonly artifact?: string[] },
): Promise<void> {
  const {
    output = format({ ...parse(file), base: '', ext: '.flm' }),
    artifact = [],
    json,
    ...options
  } = flags;
  checkOutputIsNoInput(output, file, ...artifact);
  const artifacts = Object.fromEntries(artifact.map((path) => [basename(path), path]));
  if (Object.keys(artifacts).length < artifact.length) {
    usageError('Two artifacts have the same file name.');
  }
  const meta = await dump(file, output, { ...options, artifacts });
  if (json) printJson(meta);
  else note(`Packed ${file} into ${output}.`);
}
