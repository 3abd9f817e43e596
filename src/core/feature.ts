import { MetadataKey, type Class } from './class.js';

/** The parts of Tenon that an app loads only if it uses them. */
export type Feature = 'ml' | 'etl';

const FEATURE = new MetadataKey<Feature>('feature');

export const markFeature = (target: Class, feature: Feature): void => FEATURE.set(target, feature);

export const usesFeature = (components: readonly Class[], feature: Feature): boolean =>
  components.some((target) => FEATURE.get(target) === feature);
