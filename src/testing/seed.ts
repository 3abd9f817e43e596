import { TenonError, type Class, type Injector } from '../core/index.js';
import { repositoryOf, type Values } from '../data/index.js';
import type { Models } from '../model/index.js';

/** Returns the rows of a model that have been stored so far. */
export type Seeded = <T extends object>(model: Class<T>) => T[];

export type Rows<T> = readonly Values<T>[] | ((seeded: Seeded) => readonly Values<T>[]);
export type Seeds<Of extends readonly object[]> = {
  readonly [K in keyof Of]: readonly [Class<Of[K]>, Rows<NoInfer<Of[K]>>];
};

/**
 * Stores each model's rows after those of the models that it refers to. Models in a cycle keep the
 * order of the arguments.
 */
export async function seed(app: Injector, models: Models, seeds: Seeds<object[]>): Promise<Seeded> {
  const stored = new Map<Class, object[]>();
  const seeded: Seeded = <T extends object>(model: Class<T>): T[] => {
    const rows = stored.get(model);
    if (rows) return rows as T[];
    throw new TenonError(
      'TENON_INVALID_QUERY',
      `No ${model.name} has been seeded yet.`,
      'List it in the same call, before the rows that need it.',
    );
  };
  const pending = [...seeds];
  const isReady = ([model]: (typeof pending)[number]): boolean =>
    models
      .describe(model)
      .properties.every(
        ({ spec }) =>
          !pending.some(
            ([pendingModel]) =>
              pendingModel !== model && pendingModel === spec.options.references?.(),
          ),
      );
  while (pending.length > 0) {
    // In a cycle no model is ready, and the first one goes next.
    const nextIndex = Math.max(0, pending.findIndex(isReady));
    for (const [model, rows] of pending.splice(nextIndex, 1)) {
      const created = await app
        .get(repositoryOf(model))
        .createMany(typeof rows === 'function' ? rows(seeded) : rows);
      stored.set(model, [...(stored.get(model) ?? []), ...created]);
    }
  }
  return seeded;
}
