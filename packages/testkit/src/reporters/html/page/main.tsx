import './styles/theme.css';
import './styles/layout.css';
import './styles/graph.css';
import './styles/timeline.css';
import './styles/stage.css';
import './styles/console.css';
import { type ComponentChildren, type JSX, render } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { FindingData, ReportData, RunData } from '../report-data.ts';
import { Console } from './console/console.tsx';
import { Graph } from './graph/graph.tsx';
import { RunSummary } from './run-summary.tsx';
import { failedStageOf, type RunView, type StageView, viewOf } from './run-view.ts';
import { type Choice, firstChoice, Sidebar } from './sidebar.tsx';
import { StagePanel } from './stage-panel.tsx';
import { Timeline } from './timeline/timeline.tsx';

/** The page follows the system's theme until this is used. */
function ThemeSwitch(): JSX.Element {
  const [dark, setDark] = useState(matchMedia('(prefers-color-scheme: dark)').matches);
  function toggle(): void {
    document.documentElement.style.colorScheme = dark ? 'light' : 'dark';
    setDark(!dark);
  }
  return (
    <button type="button" class="control" onClick={toggle}>
      {dark ? 'Light theme' : 'Dark theme'}
    </button>
  );
}

function FindingCard({ finding }: { finding: FindingData }): JSX.Element {
  return (
    <section class="notice bad" aria-label="Finding">
      <p>
        <span class="tag">{finding.kind}</span> <strong>{finding.message}</strong>
      </p>
      {finding.story.length > 0 && (
        <ol>
          {finding.story.map((step) => (
            <li>{step}</li>
          ))}
        </ol>
      )}
      {finding.reproduce && (
        <>
          <p class="quiet">To see it again:</p>
          <pre>{finding.reproduce}</pre>
        </>
      )}
    </section>
  );
}

function firstStage({ stages }: RunView): StageView | undefined {
  const running = stages.find(({ status }) => status === 'RUNNING');
  return failedStageOf(stages) ?? running ?? stages.find((stage) => !stage.parent && stage.upstream.length === 0);
}

function RunPage({ data, lead }: { data: RunData; lead: ComponentChildren }): JSX.Element {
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

function App({ data }: { data: ReportData }): JSX.Element {
  const [choice, choose] = useState<Choice>(() => firstChoice(data));
  const finding = choice.list === 'findings' ? data.findings[choice.index] : undefined;
  const runIndex = finding ? finding.run : choice.index;
  const run = runIndex === undefined ? undefined : data.runs[runIndex];
  const hasChoices = data.runs.length > 1 || data.findings.length > 0;
  const card = finding && <FindingCard finding={finding} />;
  return (
    <div class="app">
      <header class="bar">
        <span class="brand">testkit</span>
        <span class="title">{data.title}</span>
        <ThemeSwitch />
      </header>
      <div class="body">
        {hasChoices && <Sidebar data={data} choice={choice} choose={choose} />}
        {run ? (
          <RunPage key={runIndex} data={run} lead={card} />
        ) : (
          <main class="overview">{card ?? <p class="quiet">Nothing ran.</p>}</main>
        )}
      </div>
    </div>
  );
}

const data = JSON.parse(document.getElementById('report')?.textContent ?? '') as ReportData;
document.title = `${data.title} · testkit`;
render(<App data={data} />, document.body.appendChild(document.createElement('div')));
