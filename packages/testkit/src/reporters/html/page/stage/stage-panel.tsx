import { isMap, stringifyJson } from '@org/expression';
import type { JSX } from 'preact';
import type { RunView, StageView } from '../run-view.ts';
import { StatusBadge } from '../status.tsx';
import { lengthOf, roughly } from '../wording.ts';
import { Logs, Requests, Tasks } from './activity.tsx';
import { Expressions } from './expressions.tsx';
import { Part } from './part.tsx';
import { Why } from './why.tsx';

function Values({ title, values }: { title: string; values: unknown }): JSX.Element {
  return (
    <Part title={title} size={isMap(values) ? Object.keys(values).length : 0}>
      <pre tabIndex={0}>{stringifyJson(values, { indent: 2 })}</pre>
    </Part>
  );
}

interface Props {
  run: RunView;
  stage: StageView;
  choose(stage: StageView): void;
}

export function StagePanel({ run, stage, choose }: Props): JSX.Element {
  const { data, span } = stage;
  const facts = [stage.type, `refId ${stage.refId}`, span && `at ${roughly(span.start)} for ${lengthOf(span)}`];
  return (
    <aside class="stage" aria-label="Chosen stage">
      <div class="heading">
        <h2>{stage.name}</h2>
        <StatusBadge status={stage.status} />
      </div>
      <p class="quiet">{facts.filter(Boolean).join(' · ')}</p>
      <Why stage={stage} choose={choose} />
      {data && (
        <>
          <Tasks run={run} data={data} />
          <Expressions expressions={data.expressions} />
          <Requests run={run} data={data} />
          <Logs run={run} data={data} />
        </>
      )}
      <Values title="Outputs" values={stage.exact.outputs} />
      <Values title="Context" values={stage.exact.context} />
    </aside>
  );
}
