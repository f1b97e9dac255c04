import { createScope, explain, type Explanation, formatFailure, stringifyJson } from '@org/expression';
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { RunView, StageView } from '../run-view.ts';
import { createEditor, type Editor } from './editor.ts';

/** How much of a value the table of steps shows. */
const MAX_STEP_LENGTH = 120;

function brief(value: unknown): string {
  const json = stringifyJson(value);
  return json.length > MAX_STEP_LENGTH ? `${json.slice(0, MAX_STEP_LENGTH)}…` : json;
}

function Answer({ text, explanation }: { text: string; explanation: Explanation }): JSX.Element {
  const { result, failures, notes, steps } = explanation;
  return (
    <>
      {failures.length === 0 && <pre class="result">{stringifyJson(result, { indent: 2 })}</pre>}
      {failures.map((failure) => (
        <pre class="error">{formatFailure(failure)}</pre>
      ))}
      {!text.includes('${') && <p class="quiet">{'Only what stands within ${ } is evaluated.'}</p>}
      {notes.map(({ message }) => (
        <p class="notice warn">{message}</p>
      ))}
      {steps.length > 0 && (
        <details>
          <summary>Step by step</summary>
          <table>
            {steps.map(({ source, depth, value, type, origin }) => (
              <tr>
                <td style={{ paddingLeft: `${depth * 12}px` }}>
                  <code>{source}</code>
                </td>
                <td>{value === undefined ? <span class="error">failed</span> : <code>{brief(value)}</code>}</td>
                <td class="quiet">{origin ? `${type}, from ${origin}` : type}</td>
              </tr>
            ))}
          </table>
        </details>
      )}
    </>
  );
}

export function Console({ run, chosen }: { run: RunView; chosen: StageView | undefined }): JSX.Element {
  const [text, setText] = useState('');
  const [inStage, setInStage] = useState(true);
  const [explanation, setExplanation] = useState<Explanation>();
  const stage = inStage ? chosen : undefined;
  const scope = useMemo(
    () => createScope({ execution: run.exact, stage: stage?.exact, now: () => run.origin + run.length }),
    [run, stage],
  );

  const parent = useRef<HTMLDivElement>(null);
  const editor = useRef<Editor>(undefined);
  const latestScope = useRef(scope);
  latestScope.current = scope;
  useLayoutEffect(() => {
    if (!parent.current) return undefined;
    editor.current = createEditor({ parent: parent.current, scope: () => latestScope.current, onChange: setText });
    return editor.current.destroy;
  }, []);

  useEffect(() => {
    let wanted = true;
    void explain(text, scope).then((answer) => {
      if (!wanted) return;
      setExplanation(answer);
      editor.current?.underline(answer.failures);
    });
    return () => void (wanted = false);
  }, [text, scope]);

  return (
    <section class="console" aria-label="Expression console">
      <div class="heading">
        <h2>Expression console</h2>
        <select
          class="control"
          aria-label="Evaluate in"
          onChange={(event) => setInStage(event.currentTarget.value === 'stage')}
        >
          {chosen && <option value="stage">In the stage {chosen.name}</option>}
          <option value="execution">In the whole execution</option>
        </select>
      </div>
      <div ref={parent} />
      <div class="answer" role="status">
        {text !== '' && explanation && <Answer text={text} explanation={explanation} />}
      </div>
    </section>
  );
}
