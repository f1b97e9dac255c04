export type { StageCall, StageView, TaskCall } from './contracts/call.ts';
export type { Declarations } from './contracts/declarations.ts';
export type { ExpressionFunction, Plugin, PluginSource } from './contracts/plugin.ts';
export type { HookResult, Stage, StageBehavior, SyntheticStage, SyntheticStages } from './contracts/stage.ts';
export { type TaskChanges, TaskResult, type TaskStatus } from './contracts/task-result.ts';
export type {
  Backoff,
  BackoffState,
  Computed,
  DefinedTask,
  Precondition,
  Task,
  TaskBehavior,
  TaskNode,
} from './contracts/task.ts';
export { definePlugin, defineStage, defineTask } from './define/define.ts';
export { RetryableError, StageKitError, UsageError } from './errors.ts';
export { ExecutionStatus, isComplete, isFailure, isHalt, isSuccessful } from './model/execution-status.ts';
export type { Authentication, Execution, StageExecution, TaskExecution, Trigger, Values } from './model/execution.ts';
export { secret } from './schemas/secret.ts';
export type { Clock } from './surroundings/clock.ts';
export {
  type Bind,
  defineService,
  type Injectable,
  type ServiceId,
  type ServiceIds,
  type ServiceToken,
} from './surroundings/service.ts';
export type { Logger, LogLevel, Random } from './surroundings/surroundings.ts';
export { type Duration, formatDuration, toMillis } from './values/duration.ts';
export { inject, injectable } from './wiring/injector.ts';
