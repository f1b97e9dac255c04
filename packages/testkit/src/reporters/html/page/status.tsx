import type { ExecutionStatus } from '@org/stage-kit';
import type { JSX } from 'preact';

/** How a status looks. Each has a shape of its own, so that none relies on colour alone. */
export type Tone = 'good' | 'bad' | 'warn' | 'stopped' | 'skipped' | 'active' | 'idle';

const TONES: Partial<Record<ExecutionStatus, Tone>> = {
  SUCCEEDED: 'good',
  TERMINAL: 'bad',
  FAILED_CONTINUE: 'warn',
  STOPPED: 'warn',
  CANCELED: 'stopped',
  SKIPPED: 'skipped',
  NOT_STARTED: 'idle',
};

const SHAPES: Record<Tone, string> = {
  good: 'M4.8 8.3l2.2 2.2 4.2-4.6',
  bad: 'M5.3 5.3l5.4 5.4m0-5.4l-5.4 5.4',
  warn: 'M8 4.4v4.4m0 2.6v.1',
  stopped: 'M6 6h4v4h-4z',
  skipped: 'M5 5.5l2.5 2.5-2.5 2.5m3.7-5l2.5 2.5-2.5 2.5',
  active: 'M8 4.6v3.6l2.3 1.4',
  idle: '',
};

export const toneOf = (status: ExecutionStatus): Tone => TONES[status] ?? 'active';

export function Mark({ tone, label }: { tone: Tone; label?: string }): JSX.Element {
  return (
    <svg class={`mark ${tone}`} viewBox="0 0 16 16" role="img" aria-label={label} aria-hidden={label === undefined}>
      <circle cx="8" cy="8" r="7" />
      <path d={SHAPES[tone]} />
    </svg>
  );
}

export function StatusBadge({ status }: { status: ExecutionStatus }): JSX.Element {
  return (
    <span class={`badge ${toneOf(status)}`}>
      <Mark tone={toneOf(status)} />
      {status}
    </span>
  );
}
