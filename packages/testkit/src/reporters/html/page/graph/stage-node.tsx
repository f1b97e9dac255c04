import type { JSX } from 'preact';
import { Mark, toneOf } from '../status.tsx';
import { lengthOf } from '../wording.ts';
import { NODE, type Placed } from './layout.ts';

interface Props {
  node: Placed;
  chosen: boolean;
  onClick(): void;
}

export function StageNode({ node: { stage, x, y }, chosen, onClick }: Props): JSX.Element {
  const tone = toneOf(stage.status);
  const state = tone === 'good' ? lengthOf(stage.span) : stage.status.toLowerCase().replace('_', ' ');
  const { width, height } = NODE;
  return (
    <button
      type="button"
      class={`node ${tone}`}
      style={{ left: `${x - width / 2}px`, top: `${y - height / 2}px`, width: `${width}px`, height: `${height}px` }}
      title={`${stage.name} (${stage.type})`}
      aria-pressed={chosen}
      tabIndex={chosen ? 0 : -1}
      onClick={onClick}
    >
      <Mark tone={tone} label={stage.status} />
      <span>
        <span class="name">{stage.name}</span>
        <small>{[state, stage.data?.stubbed && 'stubbed'].filter(Boolean).join(' · ')}</small>
      </span>
    </button>
  );
}
