import { Graph, layout } from '@dagrejs/dagre';
import type { StageView } from '../run-view.ts';

export const NODE = { width: 156, height: 58 };

/** Past this many stages the layout would freeze the page. */
export const MAX_STAGES = 1000;

/** Dagre adds a hidden node for each column that an edge crosses. Past this many, long edges are drawn straight. */
const MAX_CROSSED_COLUMNS = 2000;

export interface Point {
  x: number;
  y: number;
}

/** A stage at its centre. */
export interface Placed extends Point {
  stage: StageView;
}

export interface Layout {
  width: number;
  height: number;
  nodes: Placed[];
  edges: { from: StageView; to: StageView; path: string }[];
}

function columnsOf(stages: readonly StageView[]): Map<StageView, number> {
  const columns = new Map<StageView, number>();
  function columnOf(stage: StageView): number {
    if (!columns.has(stage)) {
      // Set first, so that a cycle ends.
      columns.set(stage, 0);
      columns.set(stage, Math.max(-1, ...stage.upstream.map(columnOf)) + 1);
    }
    return columns.get(stage) ?? 0;
  }
  stages.forEach(columnOf);
  return columns;
}

function curveThrough(points: readonly Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const last = points[index - 1];
      return last ? `C${(last.x + x) / 2},${last.y} ${(last.x + x) / 2},${y} ${x},${y}` : `M${x},${y}`;
    })
    .join('');
}

/** Lays out stages from left to right. */
export function layOut(stages: readonly StageView[]): Layout {
  const names = new Map(stages.map((stage, index) => [stage, `s${index}`]));
  const nameOf = (stage: StageView): string => names.get(stage) ?? '';
  const links = stages.flatMap((to) => to.upstream.filter((from) => names.has(from)).map((from) => ({ from, to })));
  const columns = columnsOf(stages);
  const crossed = ({ from, to }: (typeof links)[number]): number =>
    Math.abs((columns.get(to) ?? 0) - (columns.get(from) ?? 0) - 1);
  const routeAll = links.reduce((sum, link) => sum + crossed(link), 0) <= MAX_CROSSED_COLUMNS;

  const graph = new Graph().setGraph({
    rankdir: 'LR',
    nodesep: 16,
    edgesep: 12,
    ranksep: 36,
    marginx: 16,
    marginy: 16,
  });
  for (const stage of stages) graph.setNode(nameOf(stage), { ...NODE });
  for (const link of links) {
    if (routeAll || crossed(link) === 0) graph.setEdge(nameOf(link.from), nameOf(link.to), {});
  }
  layout(graph);

  const centreOf = (stage: StageView): Point => graph.node(nameOf(stage)) as Point;
  const edges = links.map(({ from, to }) => {
    const [start, end] = [centreOf(from), centreOf(to)];
    const routed = (graph.edge(nameOf(from), nameOf(to)) as { points?: Point[] } | undefined)?.points ?? [];
    // Every other point of a long edge lies in a column, which it must cross level to pass between the stages there.
    const passes = routed.slice(1, -1).filter((_, index) => index % 2 === 1);
    const across = ({ x, y }: Point): Point[] => [-1, 1].map((side) => ({ x: x + (side * NODE.width) / 2, y }));
    return { from, to, path: curveThrough([start, ...passes, end].flatMap(across).slice(1, -1)) };
  });
  const { width, height } = graph.graph() as { width: number; height: number };
  return {
    width,
    height,
    edges,
    nodes: stages.map((stage) => ({ stage, x: centreOf(stage).x, y: centreOf(stage).y })),
  };
}

const DIRECTIONS: Record<string, Point> = {
  ArrowLeft: { x: -1, y: 0 },
  ArrowRight: { x: 1, y: 0 },
  ArrowUp: { x: 0, y: -1 },
  ArrowDown: { x: 0, y: 1 },
};

/** The stage that an arrow key leads to: in the next column, or the next in the same one. */
export function neighbourOf({ nodes }: Layout, stage: StageView | undefined, key: string): StageView | undefined {
  const from = nodes.find((node) => node.stage === stage);
  const direction = DIRECTIONS[key];
  if (!from || !direction) return undefined;
  const [nearest] = nodes
    .map((node) => ({ stage: node.stage, x: node.x - from.x, y: node.y - from.y }))
    .filter(({ x, y }) => x * direction.x + y * direction.y > 0)
    .sort((a, b) => Math.abs(a.x) - Math.abs(b.x) || Math.abs(a.y) - Math.abs(b.y));
  return nearest?.stage;
}
