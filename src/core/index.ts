// The foundations that every other folder shares: errors and their codes, tokens, the execution
// context, the logger and the `Module` interface. This is the lowest layer, so it imports no other
// folder.

export * from './ambient-transactions.js';
export * from './callable.js';
export * from './claims.js';
export * from './class.js';
export * from './cursor.js';
export * from './decode-text.js';
export * from './environment.js';
export * from './error-codes.js';
export * from './execution-context.js';
export * from './feature.js';
export * from './generate-function.js';
export * from './http-errors.js';
export * from './json.js';
export * from './lazy-require.js';
export * from './lifecycle.js';
export * from './logger.js';
export * from './maybe-promise.js';
export * from './merged.js';
export * from './module.js';
export * from './optional-peer.js';
export * from './page.js';
export * from './pem.js';
export * from './problem-list.js';
export * from './quantities.js';
export * from './redact.js';
export * from './redis.js';
export * from './secret.js';
export * from './stored-format.js';
export * from './tenon-error.js';
export * from './token.js';
export * from './uploaded-file.js';
export * from './web-url.js';
export * from './write-atomically.js';
export * from './zstd.js';
