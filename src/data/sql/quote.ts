/** Quotes a name as standard SQL does, for SQLite and PostgreSQL. */
export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;
