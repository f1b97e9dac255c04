import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { type RunView, type StageView, topOf } from '../run-view.ts';
import { reveal } from '../scroll.ts';
import { count } from '../wording.ts';
import { type Layout, layOut, MAX_STAGES, neighbourOf } from './layout.ts';
import { StageNode } from './stage-node.tsx';
import { StagePicker } from './stage-picker.tsx';

/** A graph shrinks to fit by itself only while its names can still be read. */
const MIN_FIRST_ZOOM = 0.8;
const MIN_ZOOM = 0.1;
const ZOOM_STEP = 1.25;

interface Props {
  run: RunView;
  chosen: StageView | undefined;
  choose(stage: StageView): void;
}

function Canvas({ run, chosen, choose, layout }: Props & { layout: Layout }): JSX.Element {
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

export function Graph(props: Props): JSX.Element {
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
