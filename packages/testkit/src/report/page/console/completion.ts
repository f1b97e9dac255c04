import { type Completion, type CompletionContext, type CompletionResult } from '@codemirror/autocomplete';
import { complete, type Scope } from '@org/expression';

const BRACES: Completion = {
  label: '${ }',
  detail: 'an expression',
  apply(view, _completion, from, to) {
    view.dispatch({ changes: { from, to, insert: '${}' }, selection: { anchor: from + 2 } });
  },
};

/** Completes as Spinnaker's editor does: `$` gives the braces, and the rest is what exists at the cursor. */
export function completeIn(scope: Scope, context: CompletionContext): CompletionResult | null {
  const { start, end, items } = complete(context.state.doc.toString(), context.pos, scope);
  if (items.length === 0) {
    return context.matchBefore(/\$/) ? { from: context.pos - 1, options: [BRACES], filter: false } : null;
  }
  const options = items.map(({ label, insert, detail }) => ({
    label,
    detail,
    apply: insert,
  }));
  return { from: start, to: end, options, filter: false };
}
