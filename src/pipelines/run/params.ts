import { suggest, toJson, ValidationError, type Class } from '../../core/index.js';
import { typeOfField, type ColumnType, type Params } from '../../lake/index.js';
import { fromText, ValidationRun, type Models } from '../../model/index.js';

/**
 * Checks a run's parameters against their model, and fills in its defaults. With `isText`, the
 * values are strings from a command line.
 */
export async function readParams(
  model: Class | undefined,
  passed: object,
  models: Models,
  isText = false,
): Promise<object> {
  const properties = model ? models.describe(model).properties : [];
  const names = properties.map(({ name }) => name);
  const values = Object.entries(JSON.parse(toJson(passed)) as object).map(
    ([key, value]: [string, unknown]) => {
      const spec = properties.find(({ name }) => name === key)?.spec;
      // A misspelt parameter would otherwise run the pipeline with the default.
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

/** Pairs each parameter's value with the column type that its model gives it, if it has a model. */
export function typedParams(model: Class | undefined, params: object, models: Models): Params {
  const values = params as Record<string, unknown>;
  const typed = new Map<string, { value: unknown; type: ColumnType | undefined }>();
  if (model) {
    for (const { name, spec } of models.describe(model).properties) {
      typed.set(name, { value: values[name], type: typeOfField(spec, models) });
    }
  } else {
    for (const [name, value] of Object.entries(values)) typed.set(name, { value, type: undefined });
  }
  return typed;
}
