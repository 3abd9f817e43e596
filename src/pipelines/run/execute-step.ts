import type { Injector } from '../../core/index.js';
import { boundedRows, Frame, invalidPipeline, type Renderer } from '../../lake/index.js';
import type { StepContext } from '../declare/decorators.js';
import type { StepPlan } from '../plan/plan.js';

/** The frame that a step makes. Call it in the scope that the step is to live in. */
export async function executeStep(
  { name, step, sources }: StepPlan,
  app: Injector,
  renderer: Renderer,
  params: object,
  context: Omit<StepContext, 'rows'>,
): Promise<Frame> {
  const instance = await app.resolve(step);
  const frame: unknown = await instance.execute(sources as never, params as never, {
    ...context,
    rows: (query) => boundedRows(renderer, query),
  });
  if (frame instanceof Frame) return frame;
  throw invalidPipeline(
    `${name}.execute has not returned a frame.`,
    'Return one of its frames, or what their methods or the sql tag give.',
  );
}
