export type { CheckSettings, Invariant } from './check/check-options.ts';
export { checkStage, type StageCheckOptions } from './check/check-stage.ts';
export type { Acceptance } from './check/accept.ts';
export type { CheckResult, Finding } from './check/finding.ts';
export { fakeExecution, type FakeExecutionOptions } from './harness/fake-execution.ts';
export type { PipelineOptions, StageOptions, TimedEvent, UpstreamStage } from './harness/options.ts';
export { runPipeline, startPipeline } from './harness/run-pipeline.ts';
export { runStage, startStage } from './harness/run-stage.ts';
export { runTask } from './harness/run-task.ts';
export type { ActiveRun, RecordedRequest, Run, RunFailure, StageRun, TaskRun, Verdict } from './harness/run.ts';
export type { Reply, ReplyHandler, RouteRequest, Routes } from './http/routes.ts';
export { checkPipeline, type PipelineCheckOptions } from './paths/check-pipeline.ts';
export { defineScenarios } from './scenarios/define-scenarios.ts';
export { loadScenarios } from './scenarios/load-scenarios.ts';
export { runScenario } from './scenarios/public-run-scenario.ts';
export type {
  Expectations,
  FailedExpectation,
  LoadedScenario,
  Scenario,
  ScenarioResult,
} from './scenarios/scenario.ts';
export type { Judgment, Stub } from './stubs/stub-types.ts';
