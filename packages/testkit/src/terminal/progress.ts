import { formatDuration } from '@org/core/basics';
import type { EngineEvent } from '@org/engine';
import { count, printable, shorten } from './text.ts';

export interface Progress {
  onEvent(event: EngineEvent): void;
  stop(): void;
}

type Stream = Pick<NodeJS.WriteStream, 'write'> & Partial<Pick<NodeJS.WriteStream, 'isTTY' | 'columns'>>;

const TERMINAL = { firstMs: 1000, everyMs: 200 };
const LOG = { firstMs: 5000, everyMs: 10_000 };
const CLEAR_LINE = '\r\x1b[K';

/** Shows a status once work has become slow: on one changing line in a terminal, and now and then in a log. */
export function showStatus(describe: () => string, stream: Stream = process.stderr): { update(): void; stop(): void } {
  const redraws = stream.isTTY === true && process.env.TERM !== 'dumb';
  const { firstMs, everyMs } = redraws ? TERMINAL : LOG;
  let due = Date.now() + firstMs;
  let shown = false;

  function update(): void {
    if (Date.now() < due) return;
    due = Date.now() + everyMs;
    shown = true;
    const text = printable(describe());
    stream.write(redraws ? CLEAR_LINE + shorten(text, (stream.columns || 80) - 1) : `${text}\n`);
  }

  // Virtual time can keep the event loop from turning, so the work calls `update` as well as this timer.
  const timer = setInterval(update, TERMINAL.everyMs).unref();
  return {
    update,
    stop() {
      clearInterval(timer);
      if (shown && redraws) stream.write(CLEAR_LINE);
    },
  };
}

/** Reports how far a slow run has come. */
export function showProgress(title: string, stream?: Stream): Progress {
  let first: EngineEvent | undefined;
  const seen = { calls: 0, stages: 0, stage: '', at: 0 };
  const { update, stop } = showStatus(() => {
    const time = formatDuration(first ? seen.at - first.at : 0);
    const where = seen.stage && `, in "${seen.stage}"`;
    return `${title}: ${count(seen.stages, 'stage')} ended, ${count(seen.calls, 'call')}, at ${time}${where}`;
  }, stream);

  return {
    stop,
    onEvent(event) {
      first ??= event;
      seen.at = event.at;
      if (event.type === 'stageStarted') seen.stage = event.stage;
      if (event.type === 'stageEnded') seen.stages++;
      if (event.type !== 'call') return;
      seen.calls++;
      update();
    },
  };
}
