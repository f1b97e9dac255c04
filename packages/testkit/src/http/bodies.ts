/** A body as people want to read it: parsed if it is JSON, and text otherwise. */
export function readBody(text: string | undefined, headers: Readonly<Record<string, string>>): unknown {
  if (text === undefined || text === '') return undefined;
  if (!/json/i.test(headers['content-type'] ?? '') && !/^\s*[{[]/.test(text)) return text;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

/** Headers with names in lower case and one text each. */
export function flattenHeaders(headers: Iterable<readonly [string, unknown]>): Record<string, string> {
  const given = [...headers].filter(([, value]) => value !== undefined);
  return Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), [value].flat().join(', ')]));
}
