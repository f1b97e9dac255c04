const HELM = /\{\{-? *(\.[A-Z]|(include|template|range|define|toYaml|end|with)\b|if [.(a-z])/;

/** Problems that show on a line of their own, wherever the parser happened to stop. */
const MARKERS: readonly (readonly [RegExp, (text: string) => string])[] = [
  [/^<{7} /m, () => 'This file has an unresolved merge conflict. Resolve it first.'],
  [/^[ \t]*\{[{%#]/m, describeTemplate],
];

function describeTemplate(text: string): string {
  if (HELM.test(text)) return 'This is an unrendered Helm (Go) template. Render it first, as with helm template.';
  return 'This is an unrendered Jinja or Helm template. Render it first, and give the result.';
}

/** Says what a text that failed to parse at `offset` really is, if that can be told, and where it shows. */
export function recogniseForeignText(text: string, offset: number): { problem: string; offset: number } | undefined {
  const lineStart = text.lastIndexOf('\n', offset - 1) + 1;
  const [line = ''] = text.slice(Math.max(lineStart, offset - 200), offset + 200).split('\n');
  if (/(?<!\$)\{[{%]/.test(line)) return { problem: describeTemplate(text), offset };
  for (const [marker, describe] of MARKERS) {
    const found = marker.exec(text);
    // A marker further on may be inside a block of text, such as a manifest, and no cause of this failure.
    if (found && found.index <= offset + line.length + 1) {
      return { problem: describe(text), offset: found.index + found[0].search(/\S/) };
    }
  }
  return undefined;
}
