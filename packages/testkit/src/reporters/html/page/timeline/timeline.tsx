import type { ExecutionStatus } from '@org/stage-kit';
import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef } from 'preact/hooks';
import { moveWithArrows, reveal } from '../navigation.ts';
import { type RunView, type Span, spanIn, type StageView } from '../run-view.ts';
import { Mark, toneOf } from '../status.tsx';
import { count, lengthOf, roughly } from '../wording.ts';
import { type Scale, scaleOf } from './scale.ts';

interface Row {
  name: string;
  status: ExecutionStatus;
  span: Span;
  depth: number;
  calls?: number;
}

interface StageRow extends Row {
  stage: StageView;
  tasks: Row[];
}

function rowsOf(run: RunView, stages: readonly StageView[], depth = 0): StageRow[] {
  return stages
    .flatMap((stage) => (stage.span ? [{ stage, span: stage.span }] : []))
    .sort((a, b) => a.span.start - b.span.start || a.span.end - b.span.end)
    .flatMap(({ stage, span }) => {
      const tasks = (stage.data?.tasks ?? []).flatMap(({ name, status, start, end, calls }): Row[] => {
        const taskSpan = spanIn(run, start, end);
        return taskSpan ? [{ name, status, span: taskSpan, calls, depth: depth + 1 }] : [];
      });
      const row = { name: stage.name, status: stage.status, span, depth, stage, tasks };
      return [row, ...rowsOf(run, stage.children, depth + 1)];
    });
}

const percent = (share: number): string => `${share * 100}%`;

function boxOf({ place }: Scale, { start, end }: Span): Record<string, string> {
  return { left: percent(place(start)), width: percent(place(end) - place(start)) };
}

function Cells({ row, scale }: { row: Row; scale: Scale }): JSX.Element {
  const tone = toneOf(row.status);
  const polled = row.calls !== undefined && row.calls > 2;
  return (
    <>
      <span class="label" style={{ paddingLeft: `${row.depth * 16}px` }} title={row.name}>
        <Mark tone={tone} label={row.status} />
        <span class="name">{row.name}</span>
        {polled && <small>{count(row.calls ?? 0, 'call')}</small>}
      </span>
      <span class="track">
        <span class={`span ${tone} ${polled ? 'polled' : ''}`} style={boxOf(scale, row.span)} />
      </span>
      <span class="length">{lengthOf(row.span)}</span>
    </>
  );
}

interface Props {
  run: RunView;
  chosen: StageView | undefined;
  choose(stage: StageView): void;
}

export function Timeline({ run, chosen, choose }: Props): JSX.Element | null {
  const box = useRef<HTMLDivElement>(null);
  const { rows, scale } = useMemo(() => {
    const all = rowsOf(
      run,
      run.stages.filter((stage) => !stage.parent),
    );
    const spans = all.flatMap((row) => [row, ...row.tasks]).map(({ span }) => span);
    return { rows: all, scale: scaleOf(spans.flatMap(({ start, end }) => [start, end])) };
  }, [run]);
  useLayoutEffect(() => reveal(box.current, box.current?.querySelector('[aria-pressed=true]')), [chosen]);
  if (rows.length === 0) return null;

  const tabStop = rows.find(({ stage }) => stage === chosen) ?? rows[0];
  return (
    <section class="card timeline" aria-label="Timeline">
      <div class="heading">
        <h2>Timeline</h2>
        {scale.compressed.length > 0 && (
          <span class="quiet legend">
            <span class="wait" /> long wait, drawn short
          </span>
        )}
      </div>
      <div class="row axis" aria-hidden="true">
        <span />
        <span class="track">
          {scale.ticks.map((time) => (
            <span class="tick" style={{ left: percent(scale.place(time)) }}>
              {roughly(time)}
            </span>
          ))}
        </span>
      </div>
      <div class="viewport" ref={box} onKeyDown={moveWithArrows}>
        <div class="rows">
          <div class="row backdrop" aria-hidden="true">
            <span />
            <span class="track">
              {scale.compressed.map((wait) => (
                <span class="wait" style={boxOf(scale, wait)} />
              ))}
              {scale.ticks.map((time) => (
                <span class="rule" style={{ left: percent(scale.place(time)) }} />
              ))}
            </span>
          </div>
          {rows.map((row) => (
            <div key={row.stage.id}>
              <button
                type="button"
                class="row"
                aria-pressed={row.stage === chosen}
                tabIndex={row === tabStop ? 0 : -1}
                onClick={() => choose(row.stage)}
              >
                <Cells row={row} scale={scale} />
              </button>
              {row.stage === chosen &&
                row.tasks.map((task) => (
                  <div class="row task">
                    <Cells row={task} scale={scale} />
                  </div>
                ))}
            </div>
          ))}
        </div>
      </div>
    </section>
  );
}
