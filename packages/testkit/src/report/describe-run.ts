import type { EngineEvent } from '@org/engine';
import type { Run } from '../harness/run.ts';
import { describeSavedStage } from './describe-saved-stage.ts';
import { describeStage } from './describe-stage.ts';
import { readExecution } from './read-execution.ts';
import type { Problem, RunData } from './report-data.ts';

/** A run, and what was made of it. */
export interface ReportedRun {
  readonly name: string;
  readonly run: Run;
  readonly passed?: boolean;
  readonly failures?: readonly Problem[];
}

function eventsByStage({ events, execution }: Run): Map<string | undefined, EngineEvent[]> {
  const groups = new Map<string | undefined, EngineEvent[]>();
  for (const event of events.filter(({ executionId }) => executionId === execution.id)) {
    const stageId = 'stageId' in event ? event.stageId : undefined;
    const group = groups.get(stageId) ?? [];
    group.push(event);
    groups.set(stageId, group);
  }
  return groups;
}

export function describeRun({ name, run, passed, failures = [] }: ReportedRun): RunData {
  const events = eventsByStage(run);
  const stages = run.execution.stages.map((stage) => {
    // A stage that had ended before the run began has no events.
    const own = events.get(stage.id);
    return [stage.id, own ? describeStage(own) : describeSavedStage(stage)] as const;
  });
  return {
    name,
    passed,
    problems: failures.map(({ message, diff, file, line }) => ({ message, diff, file, line })),
    notes: [...run.notes],
    warnings: (events.get(undefined) ?? []).flatMap((event) => (event.type === 'warning' ? [event.message] : [])),
    execution: run.toOrcaJson(),
    stages: Object.fromEntries(stages),
  };
}

/** A saved execution, given as Orca's JSON. */
export function describeSavedExecution(name: string, execution: string): RunData {
  const stages = readExecution(execution).stages.map((stage) => [stage.id, describeSavedStage(stage)] as const);
  return { name, problems: [], notes: [], warnings: [], execution, stages: Object.fromEntries(stages) };
}
