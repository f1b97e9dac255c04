import type { JSX } from 'preact';
import type { StageView } from '../run-view.ts';
import { toneOf } from '../status.tsx';

/** How many stages a sentence names before it counts the rest. */
const MAX_NAMED = 8;

interface Props {
  stage: StageView;
  choose(stage: StageView): void;
}

function Names({ stages, choose }: { stages: StageView[]; choose: Props['choose'] }): JSX.Element {
  return (
    <>
      {stages.slice(0, MAX_NAMED).map((stage, index) => (
        <>
          {index > 0 && ', '}
          <button type="button" class="link" onClick={() => choose(stage)}>
            {stage.name}
          </button>
        </>
      ))}
      {stages.length > MAX_NAMED && ` and ${stages.length - MAX_NAMED} more`}
    </>
  );
}

function Origin({ stage, choose }: Props): JSX.Element {
  const started = stage.status !== 'NOT_STARTED';
  if (stage.parent) {
    return (
      <p>
        Added by <Names stages={[stage.parent]} choose={choose} /> to run{' '}
        {stage.syntheticStageOwner === 'STAGE_BEFORE' ? 'before' : 'after'} its tasks.
      </p>
    );
  }
  if (stage.upstream.length === 0) return <p>It waits for no other stage.</p>;
  return (
    <p>
      {started ? 'Its turn came after' : 'It waits for'} <Names stages={stage.upstream} choose={choose} />.
    </p>
  );
}

/** Why a stage ran, failed or was skipped. */
export function Why({ stage, choose }: Props): JSX.Element {
  const { reason, site, stubbed, warnings = [] } = stage.data ?? {};
  return (
    <div class="why">
      {reason && (
        <div class={`notice ${toneOf(stage.status)}`}>
          <p>{reason}</p>
          {site && <code>{site}</code>}
        </div>
      )}
      <Origin stage={stage} choose={choose} />
      {stage.children.length > 0 && (
        <p>
          It added <Names stages={stage.children} choose={choose} />.
        </p>
      )}
      {stubbed && <p>Stubbed: its real work was not done.</p>}
      {warnings.map((warning) => (
        <p class="notice warn">{warning}</p>
      ))}
    </div>
  );
}
