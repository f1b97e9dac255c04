import type { Span, StageView } from './run-view.ts';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

/** A length of time to its two largest units, such as `1h 30m`. */
export function roughly(millis: number): string {
  if (millis < 1000) return millis <= 0 ? '0s' : `${Math.round(millis)}ms`;
  const first = UNITS.findIndex(([, size]) => millis >= size);
  return UNITS.slice(first, first + 2)
    .map(
      ([unit, size], index) =>
        `${Math.floor((index === 0 ? millis : millis % (UNITS[first]?.[1] ?? 1)) / size)}${unit}`,
    )
    .filter((part) => !part.startsWith('0'))
    .join(' ');
}

export const lengthOf = (span: Span | undefined): string => (span ? roughly(span.end - span.start) : '');

export const count = (times: number, noun: string): string =>
  `${times.toLocaleString('en-US')} ${noun}${times === 1 ? '' : 's'}`;

/** A scenario's run is named `file › scenario`. */
export function splitName(name: string): { file?: string; own: string } {
  const at = name.indexOf(' › ');
  return at < 0 ? { own: name } : { file: name.slice(0, at), own: name.slice(at + 3) };
}

export const pathOf = ({ name, parent }: StageView): string => (parent ? `${pathOf(parent)} › ${name}` : name);
