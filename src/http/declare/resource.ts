import { markComponent } from '../../container/index.js';
import { MetadataKey, type Class } from '../../core/index.js';
import type { ResourceOptions } from './options.js';

export interface ResourceMetadata {
  readonly path: string;
  readonly options: ResourceOptions;
}

const RESOURCE = new MetadataKey<ResourceMetadata>('resource');

/**
 * Mounts a class's routes under a path. The class is a singleton, unless it injects something
 * scoped.
 *
 * @example
 * @Resource('/books', { model: Book, crud: true })
 * class BookResource {}
 */
export function Resource(path = '/', options: ResourceOptions = {}): (target: Class) => void {
  return (target) => {
    markComponent(target);
    RESOURCE.set(target, { path, options });
  };
}

export function resourceMetadata(target: object): ResourceMetadata | undefined {
  return RESOURCE.get(target);
}
