import { isMap, stringifyJson } from '@org/expression';
import type { ComponentChildren, JSX } from 'preact';
import type { ExpressionData, Folded, StageData } from '../report-data.ts';
import { type RunView, spanIn, type StageView } from './run-view.ts';
import { Mark, StatusBadge, toneOf } from './status.tsx';
import { count, lengthOf, roughly } from './wording.ts';

interface PartProps {
  title: string;
  size: number;

  children: ComponentChildren;
}

/** One part of a stage's panel. An empty one is left out. */
function Part({ title, size, children }: PartProps): JSX.Element | null {
  if (size === 0) return null;
  return (
    <details class="part" open>
      <summary>
        {title} <small>{size.toLocaleString('en-US')}</small>
      </summary>
      {children}
    </details>
  );
}

function Expressions({ expressions }: { expressions: readonly ExpressionData[] }): JSX.Element {
  const failuresFirst = expressions.toSorted((a, b) => Number(!a.failure) - Number(!b.failure));
  return (
    <Part title="Expressions" size={expressions.length}>
      {failuresFirst.map(({ path, source, value, failure, origins, atLaunch }) => (
        <div class="entry expression">
          <small>{[path, atLaunch && 'at launch'].filter(Boolean).join(' · ')}</small>
          <code>{source}</code>
          {failure ? <pre class="error">{failure}</pre> : <code class="value">→ {value}</code>}
          {origins.map((origin) => (
            <small>{origin}</small>
          ))}
        </div>
      ))}
    </Part>
  );
}

interface ActivityProps {
  run: RunView;
  data: StageData;
}

const sizeOf = ({ entries }: Folded<unknown>): number => entries.reduce((sum, { times }) => sum + times, 0);

const repeats = (times: number): string => (times > 1 ? `×${times.toLocaleString('en-US')} · ` : '');

function Omitted({ list }: { list: Folded<unknown> }): JSX.Element | null {
  return list.omitted > 0 ? <p class="quiet">{count(list.omitted, 'line')} from the middle left out.</p> : null;
}

function Tasks({ run, data }: ActivityProps): JSX.Element {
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

function Requests({ run, data: { requests } }: ActivityProps): JSX.Element {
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

function Logs({ run, data: { logs } }: ActivityProps): JSX.Element {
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

/** How many stages a sentence names before it counts the rest. */
const MAX_NAMED = 8;

interface WhyProps {
  stage: StageView;
  choose(stage: StageView): void;
}

function Names({ stages, choose }: { stages: StageView[]; choose: WhyProps['choose'] }): JSX.Element {
  return (
    <>
      {stages.slice(0, MAX_NAMED).map((stage, index) => (
        <>
          {index > 0 && ', '}
          <button type="button" class="link" onClick={() => choose(stage)}>
            {stage.name}
          </button>
        </>
      ))}
      {stages.length > MAX_NAMED && ` and ${stages.length - MAX_NAMED} more`}
    </>
  );
}

function Origin({ stage, choose }: WhyProps): JSX.Element {
  const started = stage.status !== 'NOT_STARTED';
  if (stage.parent) {
    return (
      <p>
        Added by <Names stages={[stage.parent]} choose={choose} /> to run{' '}
        {stage.syntheticStageOwner === 'STAGE_BEFORE' ? 'before' : 'after'} its tasks.
      </p>
    );
  }
  if (stage.upstream.length === 0) return <p>It waits for no other stage.</p>;
  return (
    <p>
      {started ? 'Its turn came after' : 'It waits for'} <Names stages={stage.upstream} choose={choose} />.
    </p>
  );
}

/** Why a stage ran, failed or was skipped. */
function Why({ stage, choose }: WhyProps): JSX.Element {
  const { reason, site, stubbed, warnings = [] } = stage.data ?? {};
  return (
    <div class="why">
      {reason && (
        <div class={`notice ${toneOf(stage.status)}`}>
          <p>{reason}</p>
          {site && <code>{site}</code>}
        </div>
      )}
      <Origin stage={stage} choose={choose} />
      {stage.children.length > 0 && (
        <p>
          It added <Names stages={stage.children} choose={choose} />.
        </p>
      )}
      {stubbed && <p>Stubbed: its real work was not done.</p>}
      {warnings.map((warning) => (
        <p class="notice warn">{warning}</p>
      ))}
    </div>
  );
}

function Values({ title, values }: { title: string; values: unknown }): JSX.Element {
  return (
    <Part title={title} size={isMap(values) ? Object.keys(values).length : 0}>
      <pre tabIndex={0}>{stringifyJson(values, { indent: 2 })}</pre>
    </Part>
  );
}

interface PanelProps {
  run: RunView;
  stage: StageView;
  choose(stage: StageView): void;
}

export function StagePanel({ run, stage, choose }: PanelProps): JSX.Element {
  const { data, span } = stage;
  const facts = [stage.type, `refId ${stage.refId}`, span && `at ${roughly(span.start)} for ${lengthOf(span)}`];
  return (
    <aside class="stage" aria-label="Chosen stage">
      <div class="heading">
        <h2>{stage.name}</h2>
        <StatusBadge status={stage.status} />
      </div>
      <p class="quiet">{facts.filter(Boolean).join(' · ')}</p>
      <Why stage={stage} choose={choose} />
      {data && (
        <>
          <Tasks run={run} data={data} />
          <Expressions expressions={data.expressions} />
          <Requests run={run} data={data} />
          <Logs run={run} data={data} />
        </>
      )}
      <Values title="Outputs" values={stage.exact.outputs} />
      <Values title="Context" values={stage.exact.context} />
    </aside>
  );
}
