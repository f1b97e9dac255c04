export type { ActiveCall, Interceptor } from './ports/interceptor.ts';
export type {
  CommandOptions,
  CommandResult,
  Engine,
  EngineOptions,
  ExpressionOptions,
  StartOptions,
} from './ports/engine.ts';
export type { CommandName, EngineEvent, ErrorReport, EventBody, EventOf, Hook, WarningKind } from './ports/events.ts';
export type { Delivery, Message, Queue } from './ports/queue.ts';
export type { Change, ExecutionRecord, LaunchExpression, StageProgress, Store } from './ports/store.ts';
export { createEngine } from './create-engine.ts';
export { createMemoryStore } from './ports/store.ts';
export { artifactsOf } from './launch/trigger-artifacts.ts';
export { type Launch, type LaunchOptions, launchPipeline } from './launch/launch-pipeline.ts';
export {
  type BuiltinStage,
  type EngineAccess,
  engineOf,
  type Evaluate,
  type Evaluated,
} from './ports/builtin-stage.ts';
export type { FindPipeline } from './stages/child-pipeline.ts';
export { type BuiltinOptions, builtinStages } from './stages/builtin-stages.ts';
export { bindArtifacts, visibleArtifacts } from './stages/produced-artifacts.ts';
export { explainUrlRefusal, urlRefusals } from './stages/webhook/url-restrictions.ts';
export {
  configSection,
  type PreconfiguredWebhook,
  readWebhookSettings,
  type WebhookSettings,
  whyRefused,
} from './stages/webhook/webhook-settings.ts';
export { type PlanOptions, planTemplate } from './templates/plan-template.ts';
export { TemplateError } from './templates/template-error.ts';
export type { IgnoredEntry } from './templates/ignored-entries.ts';
export { CallNotMadeError, ForwardedStage } from './forwarded-stage.ts';
