import { type Clock, type Random, type Stage, type StageExecution, UsageError } from '@org/core';
import { didYouMean, type Secrets, systemRandom } from '@org/core/runtime';
import { getKey, toPlain } from '@org/expression';
import type { BuiltinStage } from '../ports/builtin-stage.ts';
import type { Engine, EngineOptions } from '../ports/engine.ts';
import type { EngineEvent, EventBody } from '../ports/events.ts';
import type { ActiveCall } from '../ports/interceptor.ts';

/** What the handlers of one engine share. It holds nothing of an execution that a crash could lose. */
export interface Runtime {
  readonly options: EngineOptions;
  readonly engine: () => Engine;
  readonly clock: Clock;
  readonly random: Random;
  readonly secrets: Secrets;
  readonly calls: Set<ActiveCall>;
  lastRequestId: number;
  /** Takes over the body, and publishes it now. */
  emit(executionId: string, body: EventBody): void;
  /** What runs as this stage. Throws a `UsageError` when nothing does. */
  definitionOf(stage: StageExecution): Stage;
}

export function isBuiltin(stage: Stage): stage is BuiltinStage {
  return (stage as Partial<BuiltinStage>).builtin === true;
}

function findDefinition({ wiring, builtins, resolveStage }: EngineOptions, stage: StageExecution): Stage {
  const alias = getKey(stage.context, 'alias');
  const type = typeof alias === 'string' ? alias : stage.type;
  const found = wiring.stage(stage.type) ?? builtins?.get(type) ?? wiring.stage(type) ?? builtins?.get(stage.type);
  const definition = resolveStage ? resolveStage(stage, found) : found;
  if (definition) return definition;
  const suggestion = didYouMean(stage.type, [...wiring.stageTypes, ...(builtins?.keys() ?? [])]);
  throw new UsageError(`Stage "${stage.name}" has the type "${stage.type}", which no loaded plugin has.${suggestion}`);
}

export function createRuntime(options: EngineOptions, engine: () => Engine): Runtime {
  const { clock, random = systemRandom, onEvent, wiring } = options;
  const definitions = new WeakMap<StageExecution, Stage>();
  return {
    options,
    engine,
    clock,
    random,
    secrets: wiring.secrets,
    calls: new Set(),
    lastRequestId: 0,
    emit(executionId, body) {
      if (onEvent === undefined) return;
      const event = body as EngineEvent;
      event.at = clock.now();
      event.executionId = executionId;
      onEvent(maskEvent(event, wiring.secrets));
    },
    definitionOf(stage) {
      let definition = definitions.get(stage);
      if (definition === undefined) definitions.set(stage, (definition = findDefinition(options, stage)));
      return definition;
    },
  };
}

/** The fields that hold the text of users and services. Masking the others could only garble the event's frame. */
const CONTENT = new Set(
  'stage message reason url headers body fields context outputs error source value failure'.split(' '),
);

function maskEvent(event: EngineEvent, secrets: Secrets): EngineEvent {
  const fields = event as unknown as Record<string, unknown>;
  for (const key in fields) {
    if (CONTENT.has(key)) fields[key] = secrets.mask(toPlain(fields[key]));
  }
  return event;
}
