import type { ExecutionStatus } from './execution-status.ts';

/** Named values of any JSON shape, such as a stage's context or outputs. */
export type Values = Record<string, unknown>;

/** One run of a pipeline, in the JSON shape that Gate returns. Times are milliseconds since 1970. */
export interface Execution {
  type: 'PIPELINE' | 'ORCHESTRATION';
  id: string;
  application: string;
  name: string;
  status: ExecutionStatus;
  trigger: Trigger;
  stages: StageExecution[];
  buildTime?: number;
  startTime?: number;
  endTime?: number;
  startTimeExpiry?: number;
  canceled?: boolean;
  canceledBy?: string;
  cancellationReason?: string;
  paused?: { pausedBy?: string; resumedBy?: string; pauseTime?: number; resumeTime?: number };
  authentication?: Authentication;
  origin?: string;
  pipelineConfigId?: string;
  limitConcurrent?: boolean;
  /** Without `limitConcurrent`: how many executions of the pipeline may run at once. */
  maxConcurrentExecutions?: number;
  keepWaitingPipelines?: boolean;
  notifications?: Values[];
  /** `v3` evaluates what it can at launch; `v4` waits for each stage. */
  spelEvaluator?: string;
  templateVariables?: Values;
}

/** One stage of an {@link Execution}. */
export interface StageExecution {
  id: string;
  refId: string;
  type: string;
  name: string;
  status: ExecutionStatus;
  /** The stage's settings from the pipeline, and whatever its tasks have stored. */
  context: Values;
  /** What the stage offers to the stages downstream. */
  outputs: Values;
  tasks: TaskExecution[];
  requisiteStageRefIds: string[];
  startTime?: number;
  endTime?: number;
  startTimeExpiry?: number;
  scheduledTime?: number;
  /** Set on a synthetic stage: one that another stage added around itself. */
  parentStageId?: string;
  syntheticStageOwner?: 'STAGE_BEFORE' | 'STAGE_AFTER';
  lastModified?: { user: string; allowedAccounts?: string[]; lastModifiedTime?: number };
}

/** One task of a {@link StageExecution}. */
export interface TaskExecution {
  id: string;
  name: string;
  implementingClass: string;
  status: ExecutionStatus;
  startTime?: number;
  endTime?: number;
  stageStart?: boolean;
  stageEnd?: boolean;
  loopStart?: boolean;
  loopEnd?: boolean;
  taskExceptionDetails?: Values;
}

/** What started an execution. Each type of trigger adds fields of its own. */
export interface Trigger {
  type: string;
  user?: string;
  parameters?: Values;
  artifacts?: Values[];
  dryRun?: boolean;
  [field: string]: unknown;
}

/** The user on whose behalf work is done. */
export interface Authentication {
  user: string;
  allowedAccounts?: string[];
}
