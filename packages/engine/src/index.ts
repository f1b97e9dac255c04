export type { ActiveCall, Interceptor } from './calls/interceptor.ts';
export type {
  CommandOptions,
  CommandResult,
  Engine,
  EngineOptions,
  ExpressionOptions,
  StartOptions,
} from './engine-types.ts';
export type { CommandName, EngineEvent, ErrorReport, EventOf, Hook, WarningKind } from './events/events.ts';
export type { Message } from './ports/messages.ts';
export type { Delivery, Queue } from './ports/queue.ts';
export type { Change, ExecutionRecord, LaunchExpression, StageProgress, Store } from './ports/store.ts';
export { createEngine } from './create-engine.ts';
export { createMemoryStore } from './ports/memory-store.ts';
