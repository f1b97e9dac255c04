import type { ComponentChildren, JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { RunData } from '../report-data.ts';
import { Console } from './console/console.tsx';
import { Graph } from './graph/graph.tsx';
import { RunSummary } from './run-summary.tsx';
import { failedStageOf, type RunView, type StageView, viewOf } from './run-view.ts';
import { StagePanel } from './stage/stage-panel.tsx';
import { Timeline } from './timeline/timeline.tsx';

function firstStage({ stages }: RunView): StageView | undefined {
  const running = stages.find(({ status }) => status === 'RUNNING');
  return failedStageOf(stages) ?? running ?? stages.find((stage) => !stage.parent && stage.upstream.length === 0);
}

export function RunPage({ data, lead }: { data: RunData; lead: ComponentChildren }): JSX.Element {
  const run = useMemo(() => viewOf(data), [data]);
  const [chosen, choose] = useState(() => firstStage(run));
  return (
    <main class="run">
      <div class="centre">
        <div class="overview">
          {lead}
          <RunSummary data={data} run={run} choose={choose} />
          {run.stages.length > 0 && <Graph run={run} chosen={chosen} choose={choose} />}
          <Timeline run={run} chosen={chosen} choose={choose} />
        </div>
        <Console run={run} chosen={chosen} />
      </div>
      {chosen && <StagePanel key={chosen.id} run={run} stage={chosen} choose={choose} />}
    </main>
  );
}
