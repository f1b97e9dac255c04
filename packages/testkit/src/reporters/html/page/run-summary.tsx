import type { JSX } from 'preact';
import type { Problem, RunData } from '../report-data.ts';
import { failedStageOf, type RunView, type StageView } from './run-view.ts';
import { StatusBadge, toneOf } from './status.tsx';
import { count, pathOf, roughly, splitName } from './wording.ts';

const DIFF_CLASSES: Record<string, string> = { '-': 'expected', '+': 'actual' };

function ProblemNotice({ problem }: { problem: Problem }): JSX.Element {
  return (
    <div class="notice bad">
      <p>
        {problem.message}{' '}
        {problem.file && <code class="quiet">{[problem.file, problem.line].filter(Boolean).join(':')}</code>}
      </p>
      {problem.diff && (
        <pre>
          {problem.diff.split('\n').map((line) => (
            <div class={DIFF_CLASSES[line.charAt(0)]}>{line}</div>
          ))}
        </pre>
      )}
    </div>
  );
}

interface Props {
  data: RunData;
  run: RunView;
  choose(stage: StageView): void;
}

export function RunSummary({ data, run, choose }: Props): JSX.Element {
  const { application, name, status, trigger } = run.execution;
  const failed = failedStageOf(run.stages);
  const stages = run.stages.filter((stage) => !stage.parent);
  const stubbed = stages.filter((stage) => stage.data?.stubbed).length;
  const facts = [
    [application, name === data.name ? undefined : name].filter(Boolean).join(' / '),
    count(stages.length, 'stage') + (stubbed > 0 ? `, ${stubbed} stubbed` : ''),
    roughly(run.length),
    trigger?.type && `${trigger.type} trigger`,
  ];
  return (
    <section class="summary" aria-label="Summary">
      <div class="heading">
        <h1>{splitName(data.name).own}</h1>
        <StatusBadge status={status} />
        {data.passed && status !== 'SUCCEEDED' && <span class="quiet">as expected</span>}
      </div>
      <p class="quiet">{facts.filter(Boolean).join(' · ')}</p>
      {failed && (
        <p class={`notice ${toneOf(failed.status)}`} data-failure>
          <button type="button" class="link" onClick={() => choose(failed)}>
            {pathOf(failed)}
          </button>{' '}
          ended {failed.status}
          {failed.data?.reason ? `: ${failed.data.reason}` : '.'}
        </p>
      )}
      {data.problems.map((problem) => (
        <ProblemNotice problem={problem} />
      ))}
      {data.warnings.map((warning) => (
        <p class="notice warn">{warning}</p>
      ))}
      {data.notes.length > 0 && (
        <details class="notes">
          <summary>{count(data.notes.length, 'assumption')}</summary>
          <ul>
            {data.notes.map((note) => (
              <li>{note}</li>
            ))}
          </ul>
        </details>
      )}
    </section>
  );
}
