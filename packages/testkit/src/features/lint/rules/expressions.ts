import { findProblems } from '@org/expression';
import { shorten } from '../../../terminal/text.ts';
import { type Analysis, mapsIn } from '../analysis.ts';
import type { Flaw } from '../finding.ts';

const MAX_QUOTE_LENGTH = 80;

/** The `${…}` around a position, on one line. */
function quote(text: string, start: number, end: number): string {
  const close = text.indexOf('}', Math.max(start, end - 1));
  const whole = text.slice(Math.max(0, text.lastIndexOf('${', start)), close < 0 ? undefined : close + 1);
  return shorten(whole.replace(/\s+/g, ' '), MAX_QUOTE_LENGTH);
}

export function* checkExpressions({ texts, stages, extensions: { functions } }: Analysis): Iterable<Flaw> {
  const variables = new Set(stages.flatMap((stage) => mapsIn(stage.variables).map(({ key }) => key)));
  for (const { text, path, stage, references } of texts) {
    const isSet = (name: string): boolean => variables.has(name) || Object.hasOwn(stages[stage ?? -1] ?? {}, name);
    for (const { rule, message, hint, start, end } of findProblems(text, { functions })) {
      const within = references.filter((each) => each.start < end && each.end > start);
      if (rule === 'shell-variable' && within.some(({ kind, name }) => kind === 'name' && isSet(name))) continue;
      // Only a plugin's functions have a namespace, and this Spinnaker may have plugins that were not loaded.
      const namespace = rule === 'unknown-function' ? /^#?([^_(]+)_/.exec(text.slice(start, end))?.[1] : undefined;
      const mayExist = namespace !== undefined && !Object.hasOwn(functions ?? {}, namespace);
      const advice = mayExist ? 'If it is from a plugin, load that with --plugin.' : hint;
      yield {
        rule: rule === 'syntax' ? 'expression-syntax' : rule,
        path,
        message: [`In ${quote(text, start, end)}:`, message.replace(/(?<![.?])$/, '.'), advice]
          .filter(Boolean)
          .join(' '),
        ...(mayExist && { severity: 'warning' }),
      };
    }
  }
}
