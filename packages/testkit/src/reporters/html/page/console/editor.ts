import { acceptCompletion, autocompletion } from '@codemirror/autocomplete';
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { setDiagnostics } from '@codemirror/lint';
import { EditorView, keymap, placeholder, tooltips } from '@codemirror/view';
import type { Failure, Scope } from '@org/expression';
import { completeIn } from './completion.ts';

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
