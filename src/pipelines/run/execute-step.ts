import type { Injector } from '../../core/index.js';
import { boundedRows, Frame, invalidPipeline, type Renderer } from '../../lake/index.js';
import type { SourceSet, StepContext } from '../declare/decorators.js';
import type { StepPlan } from '../plan/plan.js';

/** A step as the runner sees it. Each step declares narrower types for its frames and parameters. */
interface StepInstance {
  execute(frames: SourceSet, params: object, context: StepContext): unknown;
}

/**
 * Calls a step's `execute`, and returns its frame. Call this in the scope in which the step is to
 * live.
 */
export async function executeStep(
  { name, step, sources }: StepPlan,
  app: Injector,
  renderer: Renderer,
  params: object,
  context: Omit<StepContext, 'rows'>,
): Promise<Frame> {
  const instance: StepInstance = await app.resolve(step);
  const frame = await instance.execute(sources, params, {
    ...context,
    rows: (query) => boundedRows(renderer, query),
  });
  if (frame instanceof Frame) return frame;
  throw invalidPipeline(
    `${name}.execute has not returned a frame.`,
    'Return one of its frames, or what their methods or the sql tag give.',
  );
}
