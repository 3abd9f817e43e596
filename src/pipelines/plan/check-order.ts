import { suggest, type ProblemList } from '../../core/index.js';
import { stepsIn, tempsReadBy, type Stages, type StepPlan } from './plan.js';

/** Returns, for each step, the steps that have certainly ended when it begins. */
export function predecessors(
  stages: Stages,
  earlier: readonly StepPlan[] = [],
): Map<StepPlan, readonly StepPlan[]> {
  return new Map(
    stages.flatMap((stage, index) => {
      const before = [...earlier, ...stepsIn(stages.slice(0, index))];
      return stage.flatMap((member): [StepPlan, readonly StepPlan[]][] =>
        member.kind === 'step' ? [[member, before]] : [...predecessors(member.stages, before)],
      );
    }),
  );
}

const isAppend = ({ target: { spec } }: StepPlan): boolean =>
  spec.kind === 'table' ? spec.mode?.name === 'append' : spec.options.mode === 'append';

const replacesAll = (step: StepPlan): boolean =>
  step.target.spec.kind === 'table' ? step.target.spec.mode?.name === 'replace' : !isAppend(step);

/** The steps of a pipeline, and what is certain about their order. */
class StepOrder {
  readonly steps: readonly StepPlan[];
  readonly #predecessors: ReadonlyMap<StepPlan, readonly StepPlan[]>;

  constructor(stages: Stages) {
    this.#predecessors = predecessors(stages);
    this.steps = [...this.#predecessors.keys()];
  }

  isBefore(first: StepPlan, second: StepPlan): boolean {
    return this.#predecessors.get(second)?.includes(first) ?? false;
  }

  writersOf(place: string | undefined): StepPlan[] {
    return this.steps.filter(({ writes }) => writes !== undefined && writes === place);
  }
}

/** Reports a problem of one step. `predicate` continues a sentence that begins with its name. */
type Report = (predicate: string, fix: string) => void;

/** Checks a step against `rival`, which is listed earlier and writes to the same place. */
function checkSharedTarget(
  step: StepPlan,
  rival: StepPlan,
  order: StepOrder,
  report: Report,
): void {
  const { spec } = step.target;
  const rivalSpec = rival.target.spec;
  const bothAppend = isAppend(step) && isAppend(rival);
  if (spec.kind === 'temp' && rivalSpec.kind === 'temp' && bothAppend) {
    if ((spec.options.scope ?? 'run') !== (rivalSpec.options.scope ?? 'run')) {
      report(`and ${rival.name} give "${spec.name}" different scopes`, 'Give them the same.');
    }
    return;
  }
  const losesRows =
    spec.kind === 'table'
      ? replacesAll(step) || (replacesAll(rival) && !order.isBefore(rival, step))
      : !bothAppend;
  if (!losesRows) return;
  report(
    `and ${rival.name} both write the ${String(step.target)}`,
    spec.kind === 'temp'
      ? "Give each a name of its own, or both { mode: 'append' }."
      : 'One would undo the other. Give each its own, or have them append.',
  );
}

function checkTempsAreWritten(step: StepPlan, order: StepOrder, report: Report): void {
  const temps = order.steps.flatMap(({ target: { spec } }) =>
    spec.kind === 'temp' ? spec.name : [],
  );
  for (const name of tempsReadBy(step)) {
    const writers = order.writersOf(`temp ${name}`);
    if (writers.length === 0) {
      report(
        `reads the intermediate "${name}", which no step writes`,
        temps.length > 0 ? suggest(name, temps) : 'Write it with intoTemp.',
      );
    }
    const late = writers.find((writer) => !order.isBefore(writer, step));
    if (late) {
      report(
        `reads the intermediate "${name}" before ${late.name} has written it`,
        `Put it after ${late.name}, and not beside it.`,
      );
    }
  }
}

function checkParallelWriters(step: StepPlan, order: StepOrder, report: Report): void {
  const isParallel = (writer: StepPlan): boolean =>
    writer !== step && !order.isBefore(writer, step) && !order.isBefore(step, writer);
  for (const place of step.reads) {
    const writer = order.writersOf(place).find(isParallel);
    if (writer) report(`reads ${place} while ${writer.name} writes it`, 'Put one after the other.');
  }
}

/** Reports what would make a run's result depend on chance, or read what is not there yet. */
export function checkOrder(pipeline: string, stages: Stages, problems: ProblemList): void {
  const order = new StepOrder(stages);
  for (const [index, step] of order.steps.entries()) {
    const report: Report = (predicate, fix) =>
      problems.at(
        { class: step.name },
        'TENON_INVALID_PIPELINE',
        `${predicate}, in ${pipeline}.`,
        fix,
      );
    const listedEarlier = order.steps.slice(0, index);
    // A retry knows by a step's name that the step is done.
    if (listedEarlier.some(({ name }) => name === step.name)) {
      report(
        'comes twice, or is named like another step',
        'List each step once, and give each a name of its own.',
      );
    } else {
      const rivals = order
        .writersOf(step.writes)
        .filter((writer) => listedEarlier.includes(writer));
      for (const rival of rivals) checkSharedTarget(step, rival, order, report);
    }
    checkTempsAreWritten(step, order, report);
    checkParallelWriters(step, order, report);
  }
}
