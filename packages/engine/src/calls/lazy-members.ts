const SOURCE = Symbol('source');

type Readers<Source, Members> = { readonly [Name in keyof Members]: (source: Source) => Members[Name] };

/**
 * Makes a function that gives an object members which are worked out when they are read. They are its own properties,
 * so they survive `{ ...object }`. All objects share the getters: with a literal's own, V8 keeps each in the old heap,
 * and collecting them costs more than the rest of a poll.
 */
export function lazyMembers<Source, Members>(
  readers: Readers<Source, Members>,
): <Target extends object>(target: Target, source: Source) => Target & Readonly<Members> {
  const members = Object.entries<(source: Source) => unknown>(readers).map(([name, read]) => {
    function get(this: { [SOURCE]: Source }): unknown {
      return read(this[SOURCE]);
    }
    return { name, descriptor: { enumerable: true, get } };
  });

  return <Target extends object>(target: Target, source: Source) => {
    Object.defineProperty(target, SOURCE, { value: source });
    for (const { name, descriptor } of members) Object.defineProperty(target, name, descriptor);
    return target as Target & Readonly<Members>;
  };
}
