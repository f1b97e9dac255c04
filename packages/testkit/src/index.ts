export type { CheckSettings, Invariant } from './features/check/check-options.ts';
export { checkStage, type StageCheckOptions } from './features/check/stage/check-stage.ts';
export type { CheckResult, Finding } from './features/check/findings.ts';
export { fakeExecution, type FakeExecutionOptions } from './harness/stage-execution.ts';
export type { PipelineOptions, StageOptions, TimedEvent, UpstreamStage } from './runtime/options.ts';
export { runPipeline, startPipeline } from './harness/run-pipeline.ts';
export { runStage, startStage } from './harness/run-stage.ts';
export { runTask } from './harness/run-task.ts';
export type { ActiveRun, RecordedRequest, Run, RunFailure, StageRun, TaskRun, Verdict } from './runtime/run.ts';
export type { Reply, ReplyHandler, RouteRequest, Routes } from './runtime/http/routes.ts';
export { checkPipeline, type PipelineCheckOptions } from './features/check/pipeline/check-pipeline.ts';
export { defineScenarios } from './scenarios/scenario.ts';
export { loadScenarios } from './scenarios/load-scenarios.ts';
export { runScenario } from './scenarios/public-run-scenario.ts';
export type {
  Acceptance,
  Expectations,
  FailedExpectation,
  LoadedScenario,
  Scenario,
  ScenarioResult,
} from './scenarios/scenario.ts';
export type { Judgment, Stub } from './runtime/stubs/stub-tables.ts';
