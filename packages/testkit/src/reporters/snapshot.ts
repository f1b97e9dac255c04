import { formatDuration, type StageExecution } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';
import { failuresIn } from '../runtime/run-view.ts';
import type { RecordedRequest, Run } from '../runtime/run.ts';
import { foldRepeats } from './timeline.ts';

/** A test's own server gets another port each time. */
const LOOPBACK_PORT = /\b(localhost|127\.0\.0\.1):\d+/g;

function withSortedKeys(_key: string, value: unknown): unknown {
  return isValues(value)
    ? Object.fromEntries(Object.entries(value).sort(([one], [other]) => (one < other ? -1 : 1)))
    : value;
}

function describeRequest({ method, url, reply, error }: RecordedRequest): string {
  return `${method} ${url} -> ${reply?.status ?? error ?? 'no reply yet'}`;
}

function describeStage(stage: StageExecution, run: Run, error: string | undefined): string[] {
  const { name, status, startTime, endTime, tasks, outputs } = stage;
  const times = [startTime, endTime].flatMap((time) =>
    time === undefined ? [] : formatDuration(time - run.startTime),
  );
  const isStubbed = run.stubbed.includes(name);
  const details = [
    ...(isStubbed ? [] : tasks.map((task) => `task ${task.name}: ${task.status}`)),
    ...(error === undefined ? [] : [`error: ${error}`]),
    ...Object.keys(outputs)
      .sort()
      .map((key) => `output ${key}: ${JSON.stringify(outputs[key], withSortedKeys)}`),
  ];
  const remarks = [times.join(' to '), isStubbed && 'stubbed'].filter(Boolean).join(', ');
  return [`${name}: ${status}${remarks && ` (${remarks})`}`, ...details.map((line) => `  ${line}`)];
}

/** A run as a snapshot shows it: without ids, paths, dates or ports, which change though the behaviour has not. */
export function summariseRun(run: Run): string[] {
  const failures = failuresIn(run.events);
  const details = [
    ...run.execution.stages.flatMap((stage) => describeStage(stage, run, failures.get(stage.id)?.message)),
    ...foldRepeats(run.requests.map(describeRequest), String, 1).map(({ first, times }) =>
      times > 1 ? `${first} (${times} times)` : first,
    ),
    ...run.warnings.map(({ kind, stage }) => `warning ${kind}${stage === undefined ? '' : ` in ${stage}`}`),
  ];
  const lines = [`${run.status} after ${formatDuration(run.durationMs)}`, ...details.map((line) => `  ${line}`)];
  return lines.map((line) => line.replace(LOOPBACK_PORT, '$1:PORT'));
}
