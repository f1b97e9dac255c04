import { type EngineEvent, engineOf, type EventOf } from '@org/engine';
import { containsExpression, references } from '@org/expression';
import type { Stage, StageCall, StageExecution, Values } from '@org/stage-kit';
import { describeFields, isValues, type Wiring } from '@org/stage-kit/runtime';
import { findStageType } from '../../catalogue/stage-types.ts';
import { eventsOf, failuresIn, requestsIn } from '../run-view.ts';
import type { Run, StageRun } from '../run.ts';
import type { Simulation } from '../scheduler/simulation.ts';
import {
  ALIAS,
  explainHostedOutput,
  explainMissingFunction,
  PLUGIN_ROUTE,
  syntheticLimit,
  writtenLimits,
} from './limits.ts';

/** An event as it arrived. `key` is that of the run, for an event in the host. */
interface Entry {
  readonly event: EngineEvent;
  readonly key?: string;
}

/** The events of Orca and of the host, with a warning wherever they show something that a webhook cannot do. */
export interface EventLog {
  readonly add: (event: EngineEvent, key?: string) => void;
  /** Warns of input that a hosted stage would have inherited as one of Orca's own. */
  checkInput(call: StageCall, definition: Stage, context: Values): void;
  /** Orca's run, with what happened in the host among its events. Its execution stays as Orca would have it. */
  mergeInto(inOrca: Run, hostUrl: string): Run;
}

/** What a command does not do to a hosted stage. */
const COMMAND_LIMITS: Partial<Record<EventOf<'command'>['command'], string>> = {
  patch: "A patch changes only Orca's copy of the context. The hosted stage never sees it.",
  pause: "A pause stops only Orca's polling. The hosted stage goes on.",
};

/** Puts each hosted stage below the webhook stage that started it. The host's executions have no place of their own. */
function mergeEvents(entries: readonly Entry[]): EngineEvent[] {
  const inOrca = eventsOf(
    entries.flatMap(({ event, key }) => (key === undefined ? event : [])),
    'stageStarted',
  );
  const parents = new Map<string, string>();
  const requestIds = new Map<string, number>();

  function place({ event, key }: Entry, index: number): EngineEvent[] {
    if (key === undefined) return [event];
    if (event.type === 'command' || event.type === 'stageNotStarted' || !('stageId' in event)) return [];
    const caller = inOrca.find(({ stageId }) => key.includes(`-${stageId}-`))?.stageId;
    if (event.stageId === undefined || caller === undefined) return [];
    if (!parents.has(key)) parents.set(key, event.stageId);
    // One id for all the runs of a stage, so that a restart undoes an earlier failure.
    const idOf = (id: string): string => (id === parents.get(key) ? `${caller} hosted` : id);
    const placed = { ...event, stageId: idOf(event.stageId) };
    if (placed.type === 'stageStarted') {
      placed.parentStageId = placed.parentStageId ? idOf(placed.parentStageId) : caller;
      placed.stageType += ', in the host';
    }
    if ('requestId' in placed) {
      // The host counts requests from 1 each time that it takes a run up, and Orca has those numbers too.
      const name = `${key} ${placed.requestId}`;
      if (placed.type === 'request') requestIds.set(name, -index);
      placed.requestId = requestIds.get(name) ?? 0;
    }
    return [placed];
  }
  return entries.flatMap(place).sort((one, other) => one.at - other.at);
}

function hostedOutputs({ webhook }: Values): Values {
  return (webhook as { monitor?: { body?: { outputs?: Values } } } | undefined)?.monitor?.body?.outputs ?? {};
}

export function createEventLog(wiring: Wiring, definitions: readonly Stage[], simulation: Simulation): EventLog {
  const entries: Entry[] = [];
  // The harness adds events of its own to the run's, so Orca's are read from there, and not from the engine.
  let copied = 0;
  const warned = new Set<string>();
  /** The stages that were written for the plugin route, and are rehearsed as generated webhooks. */
  const rewritten = new Set<string>();
  const stagesOf = (executionId: string): StageExecution[] => simulation.execution(executionId).stages;
  const definitionOf = ({ type }: StageExecution): Stage | undefined => definitions.find((each) => each.type === type);
  const hostedIn = (executionId: string): StageExecution[] =>
    stagesOf(executionId).filter((stage) => stage.context.alias === ALIAS && definitionOf(stage));
  const hostedSource = (executionId: string, key: string): StageExecution | undefined =>
    hostedIn(executionId).find(({ context }) => Object.hasOwn(hostedOutputs(context), key));

  function warn(
    { event: { at, executionId }, key }: Entry,
    place: Pick<EventOf<'warning'>, 'stageId' | 'stage' | 'path'>,
    message: string,
  ): void {
    const { stageId, stage, path } = place;
    if (warned.size === warned.add(`${stageId} ${message}`).size) return;
    entries.push({
      key,
      event: { type: 'warning', kind: 'hosted-differs', at, executionId, stageId, stage, path, message },
    });
  }

  function limitsOfExpression({ executionId, stageId, source, origins = [] }: EventOf<'expression'>): string[] {
    return references(source).flatMap(({ kind, name, path: [member, key] }) => {
      if (kind === 'function')
        return (hostedIn(executionId).length > 0 && explainMissingFunction(wiring.functions, name)) || [];
      if (kind === 'name') {
        const isOwn = stagesOf(executionId).some(({ id, context }) => id === stageId && Object.hasOwn(context, name));
        const producer =
          isOwn || origins.some((origin) => origin.name === name) ? undefined : hostedSource(executionId, name);
        return producer ? explainHostedOutput(producer.name, name) : [];
      }
      const named = hostedIn(executionId).find(
        (stage) => (kind === 'stage' ? stage.name : kind === 'stageRefId' && stage.refId) === name,
      );
      return named && member === 'outputs' ? explainHostedOutput(named.name, String(key ?? 'KEY')) : [];
    });
  }

  function inspectOrca(entry: Entry): void {
    const { event } = entry;
    if (event.type === 'expression') {
      for (const message of limitsOfExpression(event)) warn(entry, event, message);
    } else if (event.type === 'command' && event.refused === undefined) {
      const limit = COMMAND_LIMITS[event.command];
      for (const stage of hostedIn(event.executionId)) {
        const place = { stageId: stage.id, stage: stage.name };
        const isTarget = (event.stageId ?? stage.id) === stage.id;
        if (limit && isTarget && stage.status === 'RUNNING') warn(entry, place, `${limit} ${PLUGIN_ROUTE}`);
        if (event.command === 'restart' && isTarget && definitionOf(stage)?.prepareForRestart) {
          warn(entry, place, `A restart is a new run in the host, so prepareForRestart is not called. ${PLUGIN_ROUTE}`);
        }
      }
    } else if (event.type === 'stageStarted') {
      const stage = stagesOf(event.executionId).find(({ id }) => id === event.stageId);
      const definition = stage && !event.stubbed ? definitionOf(stage) : undefined;
      const limits =
        stage && definition && !rewritten.has(stage.id) ? writtenLimits(stage.context, definition, definitions) : [];
      for (const { key, message } of limits) warn(entry, { ...event, path: [key] }, message);
    }
  }

  function inspectHost(entry: Entry): void {
    const { event } = entry;
    if (event.type === 'stageStarted' && !wiring.stageTypes.includes(event.stageType)) {
      const limit = syntheticLimit(event.stageType);
      if (limit) warn(entry, event, limit.message);
    } else if (event.type === 'stageEnded') {
      // A type that the host does not have fails before it starts.
      const [, type = ''] = /has the type "(.+?)", which no loaded plugin has/.exec(event.error?.message ?? '') ?? [];
      const limit = findStageType(type) && syntheticLimit(type);
      if (limit) warn(entry, event, limit.message);
    } else if (event.type === 'call') {
      for (const name of ['context', 'outputs'] as const) {
        for (const [key, value] of Object.entries(event[name] ?? {})) {
          if (!containsExpression(value)) continue;
          warn(
            entry,
            event,
            `A task stored "\${" in ${name}.${key}. Behind a webhook that stays text. On the plugin route Orca evaluates it.`,
          );
        }
      }
    }
  }

  function catchUp(): void {
    for (const event of simulation.events.slice(copied)) entries.push({ event });
    copied = simulation.events.length;
  }

  return {
    add(event, key) {
      catchUp();
      const entry = { event, key };
      if (key !== undefined) entries.push(entry);
      (key === undefined ? inspectOrca : inspectHost)(entry);
    },
    checkInput(call, { input }, { parameterValues }) {
      const engine = engineOf(call);
      if (engine.context.alias !== ALIAS) rewritten.add(call.stage.id);
      for (const { name } of describeFields(input)) {
        if (isValues(parameterValues) && parameterValues[name] != null) continue;
        if (engine.inherited(name).length === 0 && !hostedSource(engine.execution.id, name)) continue;
        const problem = `An earlier stage outputs "${name}", but a webhook inherits nothing. Pass it in "parameterValues".`;
        engine.warn('hosted-differs', `${problem} ${PLUGIN_ROUTE}`);
      }
    },
    mergeInto(inOrca, hostUrl) {
      catchUp();
      const events = mergeEvents(entries);
      const failures = [...failuresIn(events).values()];
      const isHostedStage = 'context' in inOrca && (inOrca as StageRun).context.alias === ALIAS;
      return {
        ...inOrca,
        events,
        outputs: isHostedStage ? hostedOutputs((inOrca as StageRun).context) : inOrca.outputs,
        error: failures.find((failure) => failure.usage) ?? failures[0],
        calls: eventsOf(events, 'call'),
        logs: eventsOf(events, 'log'),
        warnings: eventsOf(events, 'warning'),
        requests: requestsIn(events, inOrca.startTime).filter(({ url }) => !url.startsWith(`${hostUrl}/`)),
      };
    },
  };
}
