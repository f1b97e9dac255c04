/** @module @org/testkit */
export type { CheckSettings, Invariant } from './features/check/check-options.ts';
export type { AcceptedFinding, CheckResult, Finding } from './features/check/findings.ts';
export { checkPipeline, type PipelineCheckOptions } from './features/check/pipeline/check-pipeline.ts';
export { checkStage, type StageCheckOptions } from './features/check/stage/check-stage.ts';
export { runPipeline, startPipeline } from './harness/run-pipeline.ts';
export { runStage, type StageSource, startStage } from './harness/run-stage.ts';
export { runTask } from './harness/run-task.ts';
export { fakeExecution, type FakeExecutionOptions } from './harness/stage-execution.ts';
export type { Reply, ReplyHandler, RouteRequest, Routes } from './runtime/http/routes.ts';
export type {
  Observers,
  PipelineOptions,
  PipelineSetup,
  PipelineSource,
  Settings,
  Setup,
  StageOptions,
  StageSetup,
  TimedEvent,
  UpstreamStage,
} from './runtime/options.ts';
export type {
  ActiveRun,
  Controls,
  RecordedRequest,
  Run,
  RunFailure,
  StageRun,
  TaskRun,
  Verdict,
} from './runtime/run.ts';
export type { Judgment, Stub } from './runtime/stubs/stub-tables.ts';
export { loadScenarios } from './scenarios/load-scenarios.ts';
export { runScenario } from './scenarios/run-scenario.ts';
export { defineScenarios } from './scenarios/scenario.ts';
export type {
  Acceptance,
  Expectations,
  ExpectedRequests,
  ExpectedStage,
  ExpectedTime,
  FailedExpectation,
  FindingKind,
  LoadedScenario,
  Scenario,
  ScenarioGroup,
  ScenarioOrigin,
  ScenarioResult,
} from './scenarios/scenario.ts';
