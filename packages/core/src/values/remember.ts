const MAX_ENTRIES = 256;
const MAX_TEXT_LENGTH = 64;

/** Keeps the results of a pure function, which every poll would otherwise work out anew for the same few texts. */
export function remember<Result>(work: (text: string) => Result): (text: string) => Result {
  const results = new Map<string, Result>();
  return (text) => {
    let result = results.get(text);
    if (result !== undefined) return result;
    result = work(text);
    if (results.size >= MAX_ENTRIES) results.clear();
    if (text.length <= MAX_TEXT_LENGTH) results.set(text, result);
    return result;
  };
}
