import { Inject } from '../../container/index.js';
import { MetadataKey, Token, type Class } from '../../core/index.js';
import type { Flow } from './flow.js';

export class FlowToken<T extends object = object> extends Token<Flow<T>> {
  constructor(readonly section: Class<T>) {
    super(`Flow<${section.name}>`);
  }
}

const TOKEN = new MetadataKey<Token>('flow-token');

/** The token of the flow that follows a `@Config` class's section. */
export function flowOf<T extends object>(section: Class<T>): Token<Flow<T>> {
  return TOKEN.ensure(section, () => new FlowToken<object>(section)) as Token<Flow<T>>;
}

/**
 * Injects a `@Config` class's section as a `Flow`, which follows the config files.
 *
 * @example
 * constructor(@InjectFlow(Features) private readonly features: Flow<Features>) {}
 */
export function InjectFlow(section: Class): ParameterDecorator {
  // An import cycle leaves `section` undefined. It is then passed on as the token, for the boot to
  // report.
  return Inject((section as Class | undefined) ? flowOf(section) : section);
}
