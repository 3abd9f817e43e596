import { parseSize } from '../../core/index.js';
import {
  hidesItsKeys,
  inputKey,
  isRequired,
  refusesEmptyText,
  schemaFields,
  type FieldSpec,
  type Models,
  type Property,
} from '../../model/index.js';
import type { KnownKeys } from '../context/key-suffixes.js';
import type { BodyType } from '../declare/options.js';

const DEFAULT_MAX_FILE_BYTES = 10 * 1024 * 1024;
const DEFAULT_MAX_FILES = 10;

export const MEDIA_TYPES: Readonly<Record<BodyType, string>> = {
  json: 'application/json',
  form: 'application/x-www-form-urlencoded',
  multipart: 'multipart/form-data',
};

/** The limits on the files of one multipart field. */
export interface FileRule {
  readonly maxSize: number;
  readonly maxCount: number;
  readonly types: readonly string[] | undefined;
}

/** How one route's body is read. */
export interface BodyPlan {
  readonly size: number;
  readonly depth: number;
  /**
   * The types that the route documents. The list is empty if it takes only the raw bytes, of any
   * type.
   */
  readonly types: readonly BodyType[];
  /**
   * Whether the route also takes forms that it does not document, though not from another site's
   * pages.
   */
  readonly takesForms: boolean;
  /** Whether the route names no types, and so takes whatever Express middleware has parsed. */
  readonly takesParsed: boolean;
  readonly keepsRaw: boolean;
  readonly files: ReadonlyMap<string, FileRule>;
  /**
   * The fields for which a form's empty text means that there is no value. A Standard Schema's
   * reader finds these itself.
   */
  readonly blankIsAbsent: readonly string[];
  /** The boolean fields, which a form may send twice. */
  readonly checkboxes: readonly string[];
  readonly keys: KnownKeys;
}

export interface BodyNeeds extends Pick<BodyPlan, 'size' | 'depth' | 'keepsRaw'> {
  readonly spec: FieldSpec | undefined;
  readonly consumes: readonly BodyType[] | undefined;
}

interface FormField {
  readonly key: string;
  readonly spec: FieldSpec;
  readonly constraints?: Property['validation']['constraints'];
}

function fieldsOf(spec: FieldSpec | undefined, models: Models): FormField[] {
  if (spec?.kind === 'schema') return schemaFields(spec.schema);
  const properties = spec?.kind === 'object' ? models.describe(spec.target()).properties : [];
  return properties.flatMap((property) => {
    const key = inputKey(property, 'replace');
    return key === undefined
      ? []
      : { key, spec: property.spec, constraints: property.validation.constraints };
  });
}

/** A browser sends empty text for an input that was left blank. It is a value only where it could be a valid one. */
function isBlankAbsent({ spec, constraints }: FormField): boolean {
  return spec.kind !== 'string' || (!isRequired(spec) && refusesEmptyText(spec, constraints));
}

function fileRulesOf(fields: readonly FormField[]): Map<string, FileRule> {
  const files = new Map<string, FileRule>();
  for (const { key, spec: field } of fields) {
    const { kind, options } = field.kind === 'array' ? field.item : field;
    const maxCount = field.kind === 'array' ? (field.options.maxItems ?? DEFAULT_MAX_FILES) : 1;
    if (kind === 'file') {
      files.set(key, {
        maxCount,
        maxSize: parseSize(options.maxSize) ?? DEFAULT_MAX_FILE_BYTES,
        types: options.types,
      });
    }
  }
  return files;
}

export function planBody({ spec, consumes, ...rest }: BodyNeeds, models: Models): BodyPlan {
  const fields = fieldsOf(spec, models);
  const keysOf = (test: (field: FormField) => boolean): string[] =>
    fields.filter(test).map(({ key }) => key);
  const files = fileRulesOf(fields);
  const defaultType = files.size > 0 ? 'multipart' : 'json';
  return {
    ...rest,
    files,
    types: spec ? (consumes ?? [defaultType]) : [],
    takesParsed: consumes === undefined,
    takesForms: consumes === undefined && (spec?.kind === 'object' || spec?.kind === 'schema'),
    blankIsAbsent: spec?.kind === 'schema' ? [] : keysOf(isBlankAbsent),
    checkboxes: keysOf((field) => field.spec.kind === 'boolean'),
    keys: {
      names: new Set(keysOf(() => true)),
      isOpen: spec?.kind === 'schema' && hidesItsKeys(spec.schema),
    },
  };
}
