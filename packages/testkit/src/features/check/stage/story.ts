import { count, shorten } from '../../../terminal/text.ts';
import { describeCall, describeError } from './detectors/suspicion.ts';
import { REQUEST_FAULTS } from './faults.ts';
import { likenessOf } from './points.ts';
import { targetOf } from './requests.ts';
import type { Call, Exchange, Trial } from './trials/trial.ts';

const MAX_REQUESTS = 3;
const MAX_STEPS = 14;

function tellExchange(exchange: Exchange): string {
  const { fault, answer } = exchange;
  return fault
    ? `${targetOf(exchange)}, which ${REQUEST_FAULTS[fault]}`
    : `${targetOf(exchange)} (${answer?.reply?.status ?? 'no reply'})`;
}

function tellOutcome({ end, crashed }: Call): string | undefined {
  if (crashed || end === undefined) return undefined;
  if (end.error) return `throws: ${shorten(describeError(end.error), 200).replace(/\.$/, '')}`;
  const stored = Object.entries(end.context ?? {}).filter(([, value]) => value !== undefined);
  const storing = stored.length > 0 ? `, storing ${stored.map(([key]) => key).join(', ')}` : '';
  return end.status ? `answers ${end.status}${storing}` : `returns${storing}`;
}

function tellCall(call: Call, times: number): string {
  const shown = call.exchanges.filter((each, index) => each.fault !== undefined || index < MAX_REQUESTS);
  const hidden = call.exchanges.length - shown.length;
  const sent = [...shown.map(tellExchange), ...(hidden > 0 ? [count(hidden, 'more request')] : [])];
  const deeds = [sent.length > 0 && `sends ${sent.join(', then ')}`, tellOutcome(call)].filter(Boolean);
  return `${describeCall(call)} ${deeds.join(', and ') || 'runs'}${times > 1 ? ` (${count(times, 'time')})` : ''}.`;
}

/** What happened in a trial, a sentence a step, with repeated polls folded. */
export function tellStory({ steps, faults }: Trial): string[] {
  const groups: { step: Call | string; likeness: string; times: number }[] = [];
  for (const step of steps) {
    const likeness = typeof step === 'string' ? step : likenessOf(step);
    const last = groups.at(-1);
    if (last?.likeness === likeness) last.times++;
    else groups.push({ step, likeness, times: 1 });
  }
  const opening = faults.includes('second-run') ? ['The process has already run this stage once.'] : [];
  const story = [
    ...opening,
    ...groups.map(({ step, times }) => (typeof step === 'string' ? step : tellCall(step, times))),
  ];
  if (story.length <= MAX_STEPS) return story;
  const half = MAX_STEPS / 2;
  return [...story.slice(0, half), `… ${count(story.length - MAX_STEPS, 'more step')} …`, ...story.slice(-half)];
}
