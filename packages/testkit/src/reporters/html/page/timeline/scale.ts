/** A stretch between two instants is drawn at most this many times as wide as the typical one. */
const MAX_RATIO = 5;

/** The least distance between labelled instants, as a share of the axis. */
const TICK_SPACING = 0.12;

/** Places times on an axis from 0 to 1. */
export interface Scale {
  place(time: number): number;
  ticks: number[];
  /** The waits that are drawn shorter than they are. */
  compressed: { start: number; end: number }[];
}

/** An axis that is even but for long waits, in which nothing began or ended. It places only the given times. */
export function scaleOf(times: readonly number[]): Scale {
  const instants = [...new Set([0, ...times])].sort((a, b) => a - b);
  const gaps = instants.slice(1).map((end, index) => ({ start: instants[index] ?? 0, end }));
  const lengths = gaps.map(({ start, end }) => end - start).sort((a, b) => a - b);
  // In a real execution most gaps are the queue's few milliseconds, which would make every task a long wait.
  const significant = lengths.filter((length) => length >= 1000);
  const longest = MAX_RATIO * (significant[Math.floor((significant.length - 1) / 2)] ?? Infinity);

  const places = new Map([[0, 0]]);
  let total = 0;
  for (const { start, end } of gaps) {
    total += Math.min(end - start, longest);
    places.set(end, total);
  }
  const place = (time: number): number => (places.get(time) ?? 0) / (total || 1);

  const ticks = [0];
  for (const time of instants) {
    const roomBefore = place(time) - place(ticks.at(-1) ?? 0) >= TICK_SPACING;
    if (roomBefore && (place(time) === 1 || place(time) <= 1 - TICK_SPACING)) ticks.push(time);
  }
  return { place, ticks, compressed: gaps.filter(({ start, end }) => end - start > longest) };
}
