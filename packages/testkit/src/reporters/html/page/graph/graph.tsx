import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { reveal } from '../navigation.ts';
import { type RunView, type StageView, topOf } from '../run-view.ts';
import { Mark, toneOf } from '../status.tsx';
import { count, lengthOf, pathOf } from '../wording.ts';
import { type Layout, layOut, MAX_STAGES, neighbourOf, NODE, type Placed } from './layout.ts';

interface NodeProps {
  node: Placed;
  chosen: boolean;
  onClick(): void;
}

function StageNode({ node: { stage, x, y }, chosen, onClick }: NodeProps): JSX.Element {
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

interface PickerProps {
  run: RunView;
  chosen: StageView | undefined;
  choose(stage: StageView): void;
}

/** Finds a stage by name in a graph too large to search by eye. */
function StagePicker({ run: { stages }, chosen, choose }: PickerProps): JSX.Element {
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

/** A graph shrinks to fit by itself only while its names can still be read. */
const MIN_FIRST_ZOOM = 0.8;
const MIN_ZOOM = 0.1;
const ZOOM_STEP = 1.25;

interface GraphProps {
  run: RunView;
  chosen: StageView | undefined;
  choose(stage: StageView): void;
}

function Canvas({ run, chosen, choose, layout }: GraphProps & { layout: Layout }): JSX.Element {
  const box = useRef<HTMLDivElement>(null);
  const [zoom, setZoom] = useState(1);
  const current = chosen && topOf(chosen);
  const fitting = (): number => Math.min(1, ((box.current?.clientWidth ?? 0) - 2) / layout.width);
  const zoomTo = (wanted: number): void => setZoom(Math.min(2, Math.max(MIN_ZOOM, wanted)));

  useLayoutEffect(() => zoomTo(Math.max(MIN_FIRST_ZOOM, fitting())), [layout]);
  useLayoutEffect(() => {
    const node = box.current?.querySelector<HTMLElement>('[aria-pressed=true]');
    if (box.current?.contains(document.activeElement)) node?.focus({ preventScroll: true });
    reveal(box.current, node);
  }, [current, zoom]);

  function move(event: KeyboardEvent): void {
    if (event.key.startsWith('Arrow')) event.preventDefault();
    const next = neighbourOf(layout, current, event.key);
    if (next) choose(next);
  }

  const { width, height } = layout;
  return (
    <>
      <div class="heading">
        <h2>Stages</h2>
        <StagePicker run={run} chosen={chosen} choose={choose} />
        <button type="button" class="control" aria-label="Zoom out" onClick={() => zoomTo(zoom / ZOOM_STEP)}>
          −
        </button>
        <button type="button" class="control" aria-label="Zoom in" onClick={() => zoomTo(zoom * ZOOM_STEP)}>
          +
        </button>
        <button type="button" class="control" onClick={() => zoomTo(fitting())}>
          Fit
        </button>
      </div>
      <div class="viewport" ref={box} onKeyDown={move}>
        <div class="canvas" style={{ width: `${width}px`, height: `${height}px`, zoom: String(zoom) }}>
          <svg width={width} height={height} aria-hidden="true">
            {layout.edges.map(({ from, to, path }) => (
              <path d={path} class={from === current || to === current ? 'edge near' : 'edge'} />
            ))}
          </svg>
          {layout.nodes.map((node) => (
            <StageNode node={node} chosen={node.stage === current} onClick={() => choose(node.stage)} />
          ))}
        </div>
      </div>
    </>
  );
}

export function Graph(props: GraphProps): JSX.Element {
  const layout = useMemo(() => {
    const stages = props.run.stages.filter((stage) => !stage.parent);
    return stages.length > MAX_STAGES ? undefined : layOut(stages);
  }, [props.run]);
  return (
    <section class="card graph" aria-label="Stage graph">
      {layout ? (
        <Canvas {...props} layout={layout} />
      ) : (
        <div class="heading">
          <h2>Stages</h2>
          <span class="quiet">No graph is drawn of more than {count(MAX_STAGES, 'stage')}.</span>
          <StagePicker {...props} />
        </div>
      )}
    </section>
  );
}
