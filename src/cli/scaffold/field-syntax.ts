interface FieldType {
  /** The TypeScript type of the generated property. */
  readonly tsType: string;
  /** The source of a value, for a generated test. */
  readonly example: string;
}

/** These are the types that the command line accepts, besides `enum` and `ref`. */
export const FIELD_TYPES: Readonly<Record<string, FieldType>> = {
  string: { tsType: 'string', example: "'Example'" },
  integer: { tsType: 'number', example: '1' },
  number: { tsType: 'number', example: '1.5' },
  boolean: { tsType: 'boolean', example: 'true' },
  decimal: { tsType: 'string', example: "'9.50'" },
  bigint: { tsType: 'string', example: "'1'" },
  uuid: { tsType: 'string', example: "'3f2b8c1e-5d47-4a96-b0e3-7c1a9d64f825'" },
  email: { tsType: 'string', example: "'someone@example.com'" },
  url: { tsType: 'string', example: "'https://example.com/'" },
  date: { tsType: 'string', example: "'2026-03-01'" },
  time: { tsType: 'string', example: "'09:30:00'" },
  datetime: { tsType: 'Date', example: "'2026-03-01T09:30:00.000Z'" },
  json: { tsType: 'unknown', example: '{ any: 1 }' },
};

export const MODIFIERS = ['optional', 'unique', 'index'];

export const FIELD_HELP = `
A field is name:type, and then any of :${MODIFIERS.join(' :')}. The types are
  ${Object.keys(FIELD_TYPES).join(', ')}
  enum=draft,published
  ref, a foreign key to the model of that name, or ref=user to name the model`;
