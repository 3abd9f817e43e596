/** For each type on the command line: its property's type, and a value of it for a generated test. */
export const FIELD_TYPES: Readonly<Record<string, readonly [property: string, example: string]>> = {
  string: ['string', "'Example'"],
  integer: ['number', '1'],
  number: ['number', '1.5'],
  boolean: ['boolean', 'true'],
  decimal: ['string', "'9.50'"],
  bigint: ['string', "'1'"],
  uuid: ['string', "'3f2b8c1e-5d47-4a96-b0e3-7c1a9d64f825'"],
  email: ['string', "'someone@example.com'"],
  url: ['string', "'https://example.com/'"],
  date: ['string', "'2026-03-01'"],
  time: ['string', "'09:30:00'"],
  datetime: ['Date', "'2026-03-01T09:30:00.000Z'"],
  json: ['unknown', '{ any: 1 }'],
};

export const MODIFIERS = ['optional', 'unique', 'index'];

export const FIELD_HELP = `
A field is name:type, and then any of :${MODIFIERS.join(' :')}. The types are
  ${Object.keys(FIELD_TYPES).join(', ')}
  enum=draft,published
  ref, a foreign key to the model of that name, or ref=user to name the model`;
