import { createScope, explain, type Explanation } from '@org/expression';
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { RunView, StageView } from '../run-view.ts';
import { Answer } from './answer.tsx';
import { createEditor, type Editor } from './editor.ts';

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
