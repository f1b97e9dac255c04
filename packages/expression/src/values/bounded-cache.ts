interface Bounds {
  readonly entries: number;
  /** Of all keys together, since what is made from a text grows with it. */
  readonly characters: number;
}

/** Remembers what `make` returns for each text. Past a bound, the oldest go first. */
export function boundedCache<T extends object>(make: (key: string) => T, bounds: Bounds): (key: string) => T {
  const known = new Map<string, T>();
  let characters = 0;
  return (key) => {
    let value = known.get(key);
    if (value !== undefined) return value;
    known.set(key, (value = make(key)));
    characters += key.length;
    for (const oldest of known.keys()) {
      if (known.size <= bounds.entries && characters <= bounds.characters) break;
      known.delete(oldest);
      characters -= oldest.length;
    }
    return value;
  };
}
