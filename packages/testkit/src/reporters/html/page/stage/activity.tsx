import type { JSX } from 'preact';
import type { Folded, StageData } from '../../report-data.ts';
import { type RunView, spanIn } from '../run-view.ts';
import { Mark, toneOf } from '../status.tsx';
import { count, lengthOf, roughly } from '../wording.ts';
import { Part } from './part.tsx';

interface Props {
  run: RunView;
  data: StageData;
}

const sizeOf = ({ entries }: Folded<unknown>): number => entries.reduce((sum, { times }) => sum + times, 0);

const repeats = (times: number): string => (times > 1 ? `×${times.toLocaleString('en-US')} · ` : '');

function Omitted({ list }: { list: Folded<unknown> }): JSX.Element | null {
  return list.omitted > 0 ? <p class="quiet">{count(list.omitted, 'line')} from the middle left out.</p> : null;
}

export function Tasks({ run, data }: Props): JSX.Element {
  return (
    <Part title="Tasks" size={data.tasks.length}>
      {data.tasks.map(({ name, status, start, end, calls, message }) => (
        <div class="entry">
          <div class="line">
            <Mark tone={toneOf(status)} label={status} />
            <span>{name}</span>
            <small>
              {[calls && count(calls, 'call'), lengthOf(spanIn(run, start, end))].filter(Boolean).join(' · ')}
            </small>
          </div>
          {message && <p class="quiet indented">{message}</p>}
        </div>
      ))}
    </Part>
  );
}

export function Requests({ run, data: { requests } }: Props): JSX.Element {
  return (
    <Part title="Requests" size={sizeOf(requests)}>
      {requests.entries.map(({ at, method, url, outcome, failed, times, body, reply }) => (
        <details class="entry">
          <summary class="line">
            <code>
              {method} {url} <strong class={failed ? 'error' : undefined}>→ {outcome}</strong>
            </code>
            <small>
              {repeats(times)}at {roughly(at - run.origin)}
            </small>
          </summary>
          <small>{times > 1 ? 'Last request' : 'Request'}</small>
          <pre>{body ?? '(no body)'}</pre>
          <small>{times > 1 ? 'Last reply' : 'Reply'}</small>
          <pre>{reply ?? '(no body)'}</pre>
        </details>
      ))}
      <Omitted list={requests} />
    </Part>
  );
}

export function Logs({ run, data: { logs } }: Props): JSX.Element {
  return (
    <Part title="Logs" size={sizeOf(logs)}>
      {logs.entries.map(({ at, level, message, times }) => (
        <div class="entry line">
          <code>
            <strong class={level === 'error' ? 'error' : 'quiet'}>{level}</strong> {message}
          </code>
          <small>
            {repeats(times)}at {roughly(at - run.origin)}
          </small>
        </div>
      ))}
      <Omitted list={logs} />
    </Part>
  );
}
