import { TenonError } from '../core/index.js';
import type { CheckedInput, Engine, Source } from './engine.js';
import type { MlModelInfo } from './files/meta.js';
import type { Prediction, Predictor } from './ml-model.js';
import type { ModelSettings } from './settings.js';

interface Rows extends CheckedInput {
  readonly input: unknown[];
}

/** The source of a model that is written in JavaScript. */
export class PredictorSource implements Source {
  readonly artifacts = new Map<string, Buffer>();

  constructor(
    private readonly name: string,
    private readonly predictor: Predictor,
    private readonly settings: ModelSettings,
  ) {
    if (typeof (predictor as Partial<Predictor> | undefined)?.predict !== 'function') {
      this.#fail('has no predict() method.', 'Implement Predictor.');
    }
  }

  inspect(): MlModelInfo {
    const model = {
      obj: this.name,
      info: this.predictor.inspect?.() ?? this.settings.columns ?? null,
    };
    return {
      meta: { framework: { lib: 'javascript', version: process.versions.node }, model },
      artifacts: [],
    };
  }

  async open(_: unknown, reload?: { readonly file: string | undefined }): Promise<Engine<Rows>> {
    if (reload?.file !== undefined) {
      this.#fail('is not read from a file.', 'Call reload() with no argument.');
    }
    await this.predictor.load?.();
    return {
      read(input, run) {
        const rows: unknown[] = Array.isArray(input) ? input : [];
        if (rows.length === 0) run.fail('type', 'must be a list of at least one row');
        return { input: rows, rows: rows.length, size: rows.length, kind: '' };
      },
      run: (batch) => this.#run(batch),
      close: () => Promise.resolve(),
    };
  }

  release(): unknown {
    return this.predictor.unload?.();
  }

  async #run(batch: readonly Rows[]): Promise<Prediction[]> {
    const rows = batch.flatMap(({ input }) => input);
    const count = rows.length;
    const result = (await this.predictor.predict(rows)) as
      unknown[] | Partial<Prediction> | undefined;
    const { output, probabilities }: Partial<Prediction> = Array.isArray(result)
      ? { output: result }
      : (result ?? {});
    if (
      !Array.isArray(output) ||
      output.length !== count ||
      (probabilities ?? output).length !== count
    ) {
      this.#fail(
        `was given ${count} rows, and did not give as many results.`,
        'Return a list with one item for each row.',
      );
    }
    let end = 0;
    return batch.map((work) => {
      const start = end;
      end += work.rows;
      return {
        output: output.slice(start, end),
        ...(probabilities && { probabilities: probabilities.slice(start, end) }),
      };
    });
  }

  #fail(problem: string, fix: string): never {
    throw new TenonError('TENON_INVALID_ML_MODEL', `${this.name} ${problem}`, fix);
  }
}
