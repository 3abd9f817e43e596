import { suggest, toJson, ValidationError, type Class } from '../../core/index.js';
import { typeOfField, type ColumnType, type Params } from '../../lake/index.js';
import { fromText, ValidationRun, type Models } from '../../model/index.js';

/** Checks a run's parameters against their model, and fills in its defaults. `isText` is for those of a command line. */
export async function readParams(
  model: Class | undefined,
  given: object,
  models: Models,
  isText = false,
): Promise<object> {
  const properties = model ? models.describe(model).properties : [];
  const names = properties.map(({ name }) => name);
  const values = Object.entries(JSON.parse(toJson(given)) as object).map(
    ([key, value]: [string, unknown]) => {
      const spec = properties.find(({ name }) => name === key)?.spec;
      // A misspelt one would otherwise run the pipeline for its default.
      if (!spec) {
        throw new ValidationError(`There is no parameter "${key}". ${suggest(key, names)}`);
      }
      return [key, isText ? fromText(spec)(value) : value];
    },
  );
  if (!model) return {};
  const run = new ValidationRun();
  const read = models.readers.input(models.field(model, { class: model.name }), {
    view: 'create',
    text: false,
  });
  const params = read(Object.fromEntries(values), run);
  await run.finish();
  return params as object;
}

export const typedParams = (model: Class | undefined, params: object, models: Models): Params =>
  new Map<string, { value: unknown; type: ColumnType | undefined }>(
    model
      ? models
          .describe(model)
          .properties.map(({ name, spec }) => [
            name,
            { value: (params as Record<string, unknown>)[name], type: typeOfField(spec, models) },
          ])
      : Object.entries(params).map(([name, value]: [string, unknown]) => [
          name,
          { value, type: undefined },
        ]),
  );
