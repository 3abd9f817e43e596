import ts from 'typescript';

/** Compiles files as a user's project would, and gives each complaint as text. */
export function typeErrors(files: string[], options: ts.CompilerOptions = {}) {
  const program = ts.createProgram(files, {
    target: ts.ScriptTarget.ES2023,
    module: ts.ModuleKind.NodeNext,
    types: ['node'],
    strict: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    ...options,
  });
  program.emit();
  const host = ts.createCompilerHost({});
  return ts
    .getPreEmitDiagnostics(program)
    .map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
}
