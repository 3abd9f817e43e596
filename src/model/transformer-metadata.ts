import { TransformationType } from 'class-transformer/cjs/enums/transformation-type.enum.js';
import { defaultMetadataStorage as storage } from 'class-transformer/cjs/storage.js';
import { lineage, type Class } from '../core/index.js';
import type { Discriminator } from './field-spec.js';

export type Transform = (value: unknown, object: object) => unknown;

/** What class-transformer's decorators say of one property, in one direction. */
export interface Exposure {
  /** The property's key on the wire, or undefined if it is excluded. */
  readonly key: string | undefined;
  readonly transform: Transform | undefined;
}

type Direction = 'input' | 'output';

interface Directions {
  readonly toClassOnly?: boolean;
  readonly toPlainOnly?: boolean;
}

function applies(
  { toClassOnly = false, toPlainOnly = false }: Directions,
  direction: Direction,
): boolean {
  return toClassOnly === toPlainOnly || toClassOnly === (direction === 'input');
}

// The library's types say that its look-ups always find something. They do not.
const maybeMissing = <T>(metadata: T): T | undefined => metadata;

function keyOf(target: Class, name: string, direction: Direction): string | undefined {
  const exclude = maybeMissing(storage.findExcludeMetadata(target, name));
  if (exclude && applies(exclude.options, direction)) return undefined;
  const expose = maybeMissing(storage.findExposeMetadata(target, name));
  // No group is ever selected, so a property that needs one stays hidden.
  if (expose?.options.groups?.length) return undefined;
  if (expose && applies(expose.options, direction)) return expose.options.name ?? name;
  return excludesByDefault(target) ? undefined : name;
}

/** Whether the class itself is marked `@Exclude()`. */
export function excludesByDefault(target: Class): boolean {
  const strategies = lineage(target).map((ancestor) => storage.getStrategy(ancestor));
  return strategies.find((strategy) => strategy !== 'none') === 'excludeAll';
}

export function exposureOf(target: Class, name: string, direction: Direction): Exposure {
  const type =
    direction === 'input' ? TransformationType.PLAIN_TO_CLASS : TransformationType.CLASS_TO_PLAIN;
  const steps = storage
    .findTransformMetadatas(target, name, type)
    .filter(({ options }) => !options.groups?.length);
  const transform: Transform = (initial, obj) =>
    steps.reduce<unknown>(
      (value, { transformFn }) => transformFn({ value, key: name, obj, type, options: {} }),
      initial,
    );
  return {
    key: keyOf(target, name, direction),
    transform: steps.length > 0 ? transform : undefined,
  };
}

export function isExposed(target: Class, name: string): boolean {
  return maybeMissing(storage.findExposeMetadata(target, name)) !== undefined;
}

/** What `@Type` names for a property. */
export function declaredType(
  target: Class,
  name: string,
): { type: unknown; discriminator?: Discriminator } | undefined {
  const metadata = maybeMissing(storage.findTypeMetadata(target, name));
  if (metadata === undefined) return undefined;
  const { discriminator, keepDiscriminatorProperty: keep = false } = metadata.options;
  const typeFunction = maybeMissing(metadata.typeFunction);
  const type: unknown = typeFunction
    ? typeFunction({ newObject: {}, object: {}, property: name })
    : metadata.reflectedType;
  if (!discriminator) return { type };
  const members = new Map(
    discriminator.subTypes.map((member) => [member.name, member.value as Class]),
  );
  return { type, discriminator: { key: discriminator.property, keep, members } };
}

type Table = Map<unknown, Map<string | undefined, unknown>>;
const TABLES = ['_typeMetadatas', '_transformMetadatas', '_exposeMetadatas', '_excludeMetadatas'];

/**
 * Every property with a class-transformer decorator. The library has no public way to list them.
 */
export function transformedProperties(target: Class): string[] {
  const tables = TABLES.map((table) => Reflect.get(storage, table) as Table | undefined);
  return lineage(target)
    .reverse()
    .flatMap((ancestor) => tables.flatMap((table) => [...(table?.get(ancestor)?.keys() ?? [])]))
    .filter((name) => name !== undefined);
}
