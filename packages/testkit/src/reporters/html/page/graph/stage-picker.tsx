import type { JSX } from 'preact';
import type { RunView, StageView } from '../run-view.ts';
import { pathOf } from '../wording.ts';

interface Props {
  run: RunView;
  chosen: StageView | undefined;
  choose(stage: StageView): void;
}

/** Finds a stage by name in a graph too large to search by eye. */
export function StagePicker({ run: { stages }, chosen, choose }: Props): JSX.Element {
  function pick(event: Event): void {
    const stage = stages[(event.currentTarget as HTMLSelectElement).selectedIndex];
    if (stage) choose(stage);
  }
  return (
    <select class="control" aria-label="Go to stage" onChange={pick}>
      {stages.map((stage) => (
        <option selected={stage === chosen}>
          {pathOf(stage)}
          {stage.status === 'SUCCEEDED' ? '' : ` (${stage.status})`}
        </option>
      ))}
    </select>
  );
}
