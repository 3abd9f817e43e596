import { suggest, type ProblemList } from '../../core/index.js';
import { stepsIn, tempsReadBy, type Stages, type StepPlan } from './plan.js';

/** For each step, those that have certainly ended when it begins. */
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
  spec.kind === 'table'
    ? spec.mode?.name === 'append'
    : spec.kind === 'file'
      ? spec.options.mode === 'append'
      : spec.options.mode === 'append';

const replacesAll = (step: StepPlan): boolean =>
  step.target.spec.kind === 'table' ? step.target.spec.mode?.name === 'replace' : !isAppend(step);

/** Reports what would make a run's result depend on chance, or read what is not there yet. */
export function checkOrder(pipeline: string, stages: Stages, problems: ProblemList): void {
  const before = predecessors(stages);
  const steps = [...before.keys()];
  const isBefore = (one: StepPlan, other: StepPlan): boolean =>
    before.get(other)?.includes(one) ?? false;
  const writersOf = (place: string | undefined): StepPlan[] =>
    steps.filter(({ writes }) => writes !== undefined && writes === place);
  const temps = steps.flatMap(({ target: { spec } }) => (spec.kind === 'temp' ? spec.name : []));
  for (const [index, step] of steps.entries()) {
    const refuse = (predicate: string, fix: string): void =>
      problems.at(
        { class: step.name },
        'TENON_INVALID_PIPELINE',
        `${predicate}, in ${pipeline}.`,
        fix,
      );
    const { spec } = step.target;
    // Its name is how a retry knows that it is done.
    if (steps.findIndex(({ name }) => name === step.name) < index) {
      refuse(
        'comes twice, or is named like another step',
        'List each step once, and give each a name of its own.',
      );
    } else {
      for (const rival of writersOf(step.writes).filter((other) => steps.indexOf(other) < index)) {
        const other = rival.target.spec;
        if (
          spec.kind === 'temp' &&
          other.kind === 'temp' &&
          isAppend(step) &&
          isAppend(rival) &&
          (spec.options.scope ?? 'run') !== (other.options.scope ?? 'run')
        ) {
          refuse(`and ${rival.name} give "${spec.name}" different scopes`, 'Give them the same.');
        } else if (
          spec.kind === 'table'
            ? replacesAll(step) || (replacesAll(rival) && !isBefore(rival, step))
            : !(isAppend(step) && isAppend(rival))
        ) {
          refuse(
            `and ${rival.name} both write the ${String(step.target)}`,
            spec.kind === 'temp'
              ? "Give each a name of its own, or both { mode: 'append' }."
              : 'One would undo the other. Give each its own, or have them append.',
          );
        }
      }
    }
    for (const name of tempsReadBy(step)) {
      const writers = writersOf(`temp ${name}`);
      const late = writers.find((writer) => !isBefore(writer, step));
      if (writers.length === 0) {
        refuse(
          `reads the intermediate "${name}", which no step writes`,
          temps.length > 0 ? suggest(name, temps) : 'Write it with intoTemp.',
        );
      }
      if (late) {
        refuse(
          `reads the intermediate "${name}" before ${late.name} has written it`,
          `Put it after ${late.name}, and not beside it.`,
        );
      }
    }
    for (const place of step.reads) {
      const beside = writersOf(place).find(
        (writer) => writer !== step && !isBefore(writer, step) && !isBefore(step, writer),
      );
      if (beside) {
        refuse(`reads ${place} while ${beside.name} writes it`, 'Put one after the other.');
      }
    }
  }
}
