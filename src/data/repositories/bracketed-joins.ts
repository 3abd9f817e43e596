type Join = (
  ...args: [
    direction: string,
    target: unknown,
    alias: string,
    condition?: string,
    ...rest: unknown[],
  ]
) => void;

/** TypeORM appends "AND deletedAt IS NULL" to a join's condition as it is, so an OR in it would find deleted rows. */
export function withBracketedJoins<Builder extends object>(builder: Builder): Builder {
  const original = (builder as Builder & { join: Join }).join.bind(builder);
  const join: Join = (direction, target, alias, condition, ...rest) =>
    original(direction, target, alias, condition && `(${condition})`, ...rest);
  return Object.assign(builder, { join });
}
