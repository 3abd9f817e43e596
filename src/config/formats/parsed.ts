/** A file's values, and the line of each key by its path, joined with dots. */
export interface Parsed {
  readonly values: unknown;
  readonly lines: ReadonlyMap<string, number>;
}

/** A syntax error in a config file. Its message never quotes the file, which may hold secrets. */
export class SyntaxFault extends Error {
  constructor(reason: string, line: number | undefined) {
    super(line === undefined ? reason : `${reason} at line ${line}`);
  }
}
