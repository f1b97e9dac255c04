export type { PipelineOptions, StageOptions, TimedEvent, UpstreamStage } from './harness/options.ts';
export type { ActiveRun, RecordedRequest, Run, RunFailure, StageRun, TaskRun, Verdict } from './harness/run.ts';
export type { Reply, ReplyHandler, RouteRequest, Routes } from './http/routes.ts';
export type {
  Expectations,
  FailedExpectation,
  LoadedScenario,
  Scenario,
  ScenarioResult,
} from './scenarios/scenario.ts';
