import { Argument, InvalidArgumentError, Option, type Command } from 'commander';
import { commaSeparated, lazily, repeated, subcommand, withAddress } from '../options.js';

function jsonObject(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  } catch {
    // The error below covers invalid JSON too.
  }
  throw new InvalidArgumentError(`Give a JSON object, as in '{"accuracy": 0.97}'.`);
}

export function addMlCommands(program: Command): void {
  withAddress(
    subcommand(
      program,
      'serve',
      'serve one model, with no project',
      'tenon serve iris.flm --port 8000',
    ),
  )
    .argument('<file>', 'a .flm or .onnx file')
    .option('-c, --config <file>', 'a config file (repeatable)', repeated)
    .action(lazily(() => import('./serve.js'), 'serve'));

  const model = subcommand(
    program,
    'model',
    'inspect, run or pack a model file',
    'tenon model iris.flm inspect --pretty',
    `echo '{"input": [[5.1, 3.5, 1.4, 0.2]]}' | tenon model iris.flm predict`,
    'tenon model pack iris.onnx -o iris.flm',
  )
    .usage('<file> inspect|predict [options]\n       tenon model pack <file> -o <file> [options]')
    .argument('<file>', 'a .flm or .onnx file')
    .addArgument(new Argument('<action>', 'what to do with it').choices(['inspect', 'predict']))
    .option('-f, --file <file>', 'the JSON to predict for (default: standard input)')
    .option('-o, --output <file>', 'write to this file (default: standard output)')
    .option('--pretty', 'indent the JSON')
    .option('--json', 'print JSON, as it does anyway')
    .action(lazily(() => import('./model.js'), 'model'));

  subcommand(
    model,
    'pack',
    'pack an ONNX model into a .flm file',
    `tenon model pack iris.onnx -o iris.flm --metrics '{"accuracy": 0.97}' --artifact notes.md`,
  )
    .argument('<file>', 'an .onnx file')
    .option('--json', 'print its metadata')
    .option('-o, --output <file>', 'the file to write (default: the same name with .flm)')
    .option('--id <id>', 'its id (default: a random UUID)')
    .option('--params <json>', 'what it was trained with', jsonObject)
    .option('--metrics <json>', 'how well it does', jsonObject)
    .option('--extra <json>', 'anything else', jsonObject)
    .option('--artifact <file>', 'a file to store with it (repeatable)', repeated)
    .option('--columns <names>', "names for a row's values, with commas between", commaSeparated)
    .addOption(
      new Option('--compression <codec>', 'how to compress it')
        .choices(['zstd', 'zlib'])
        .default('zstd'),
    )
    .action(lazily(() => import('./model.js'), 'pack'));
}
