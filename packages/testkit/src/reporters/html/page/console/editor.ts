import {
  acceptCompletion,
  autocompletion,
  type Completion,
  type CompletionContext,
  type CompletionResult,
} from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { setDiagnostics } from '@codemirror/lint';
import { EditorView, keymap, placeholder, tooltips } from '@codemirror/view';
import { complete, type CompletionItem, type Failure, type Scope } from '@org/expression';

/** A `?` where a value is due. After a value it is an operator. */
const QUESTION = /(?<=[{([,+\-*/=<>!:]\s*)\?\w*/;

const BRACES: Completion = {
  label: '${ }',
  detail: 'an expression',
  apply(view, _completion, from, to) {
    view.dispatch({ changes: { from, to, insert: '${}' }, selection: { anchor: from + 2 } });
  },
};

const toOption = ({ label, insert, detail }: CompletionItem): Completion => ({ label, detail, apply: insert });

function propertiesAndStages(scope: Scope): Completion[] {
  const itemsAfter = (text: string): CompletionItem[] => complete(text, text.length, scope).items;
  const stages = itemsAfter('${#stage(').map(({ label, insert, detail }) => ({
    label,
    detail: `a ${detail} stage`,
    apply: `#stage(${insert})`,
  }));
  return [
    ...itemsAfter('${')
      .filter(({ kind }) => kind === 'helper')
      .map(toOption),
    ...stages,
  ];
}

/** Completes as Spinnaker's editor does: `$` gives the braces, `?` a menu, and the rest is what exists at the cursor. */
function completeIn(scope: Scope, context: CompletionContext): CompletionResult | null {
  const text = context.state.doc.toString();
  const question = context.matchBefore(QUESTION);
  if (question && complete(text.slice(0, question.from), question.from, scope).items.length > 0) {
    const typed = question.text.slice(1).toLowerCase();
    const options = propertiesAndStages(scope).filter(({ label }) => label.toLowerCase().includes(typed));
    return { from: question.from, options, filter: false };
  }
  const { start, end, items } = complete(text, context.pos, scope);
  if (items.length === 0) {
    return context.matchBefore(/[$]/) ? { from: context.pos - 1, options: [BRACES], filter: false } : null;
  }
  // After a space, or once a word is whole, an unasked list would only cover the answer.
  const isWhole = items.length === 1 && items[0]?.insert === text.slice(start, end);
  if (!context.explicit && (isWhole || (start === context.pos && context.matchBefore(/[\s)\]]/)))) return null;
  return { from: start, to: end, options: items.map(toOption), filter: false };
}

export interface Editor {
  underline(failures: readonly Failure[]): void;
  destroy(): void;
}

interface Options {
  parent: HTMLElement;
  scope(): Scope;
  onChange(text: string): void;
}

export function createEditor({ parent, scope, onChange }: Options): Editor {
  const view = new EditorView({
    parent,
    extensions: [
      history(),
      autocompletion({ override: [(context) => completeIn(scope(), context)], aboveCursor: true, icons: false }),
      // With no list open, Tab leaves the editor.
      keymap.of([{ key: 'Tab', run: acceptCompletion }, ...defaultKeymap, ...historyKeymap]),
      tooltips({ position: 'fixed' }),
      placeholder('Type $ to begin, then # for functions, or ? for properties and stages'),
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ 'aria-label': 'Expression' }),
      EditorView.updateListener.of(({ docChanged, state }) => docChanged && onChange(state.doc.toString())),
    ],
  });
  return {
    underline(failures) {
      const text = view.state.doc.toString();
      // A failure can lie in a text that the expression read and evaluated in turn.
      const own = failures.filter(({ source }) => source === text);
      const diagnostics = own.map(({ level, message, start, end }) => ({
        message,
        severity: level === 'ERROR' ? ('error' as const) : ('warning' as const),
        from: Math.min(start, text.length),
        to: Math.min(end, text.length),
      }));
      view.dispatch(setDiagnostics(view.state, diagnostics));
    },
    destroy: () => view.destroy(),
  };
}
