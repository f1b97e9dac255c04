import { type ActiveCall, CallNotMadeError, type Interceptor } from '@org/engine';
import { formatDuration, type Logger, type StageExecution, UsageError, type Values } from '@org/stage-kit';
import {
  copyJson,
  currentSurroundings,
  HandoverError,
  messageOf,
  registerSecrets,
  runWithin,
  systemClock,
} from '@org/stage-kit/runtime';
import { Refusal } from '../http/messages.ts';
import { limitCalls, nameOf } from '../isolation/call-limits.ts';
import type { Limits } from '../options/host-options.ts';
import type { World } from '../runs/run-record.ts';
import { createMetrics, maskedLog } from '../telemetry/telemetry.ts';
import { asText, type CallReply, type FunctionCall, parseCall, replyBody } from './protocol.ts';
import { handleStageCall, stageOf } from './stage-call.ts';

/** A request to `POST /calls/:id`, not yet parsed. */
export interface CallRequest {
  readonly id: string;
  readonly body: string;
  readonly receivedAt: number;
}

/** A reply's status and body, or a refusal's status and message. `labels` are for metrics. */
export interface CallResponse {
  readonly status: number;
  readonly text: string;
  readonly labels?: { stage: string; call: string; outcome: string };
}

/** Runs the stage code for calls. It keeps nothing from one call to the next. */
export interface CallHandler {
  handle(callRequest: CallRequest): Promise<CallResponse>;
  /** Aborts the `signal` of a task that is at work, because its pipeline was cancelled. */
  abort(id: string): void;
  /** Aborts every call, so that Orca makes it again on another replica. */
  handOver(): void;
}

function callFunction({ name, args, execution, now }: FunctionCall, { wiring }: World): CallReply {
  const all = Object.entries(wiring.functions).flatMap(([namespace, functions]) =>
    Object.entries(functions).map(([key, definition]) => ({ name: `${namespace}_${key}`, definition })),
  );
  const found = all.find((each) => each.name === name);
  if (found === undefined) throw new Refusal(503, `This host has no function #${name}.`);
  try {
    return copyJson({ value: found.definition.evaluate(args, { execution, now }) ?? null }, `#${name}`);
  } catch (error) {
    return { error: asText(wiring.secrets.maskText(messageOf(error))) };
  }
}

/** Logs a clean-up that throws after a cancel. Nothing needs protecting, as a cancel never abandons a call here. */
function supervised(next: () => Promise<unknown>): Promise<unknown> {
  const surroundings = currentSurroundings();
  if (surroundings === undefined) return next();
  const cleanUpFailed = (error: unknown): void => surroundings.log.error(`A clean-up failed: ${messageOf(error)}`);
  return runWithin({ ...surroundings, supervisor: { protect: () => () => undefined, cleanUpFailed } }, next);
}

export function createCallHandler(world: World, limits: Limits, output: Logger): CallHandler {
  const active = new Map<ActiveCall, { id: string; stage: StageExecution }>();
  // The process that serves HTTP keeps the metrics that are shown.
  const limit = limitCalls(limits, createMetrics(undefined, []), (call) => active.get(call)?.stage);

  /** Ends a call while Orca is still waiting, so that the stage fails with the task's name and is not retried. */
  function track(id: string, stage: StageExecution, receivedAt: number, timeoutMs: number): Interceptor {
    return async (call, next) => {
      active.set(call, { id, stage });
      const cancel = systemClock.deadline(Math.max(1, receivedAt + timeoutMs - Date.now()), () => {
        const advice = "Return TaskResult.running() while waiting, or raise Orca's stage-kit.call-timeout.";
        active.delete(call);
        call.abandon(new Error(`${nameOf(call)} did not settle within ${formatDuration(timeoutMs)}. ${advice}`));
      });
      try {
        return await supervised(next);
      } finally {
        cancel();
        active.delete(call);
      }
    };
  }

  async function dispatch({ id, body, receivedAt }: CallRequest): Promise<CallResponse> {
    const call = parseCall(body);
    let reply: CallReply;
    let type = '';
    if (call.call === 'function') {
      reply = callFunction(call, world);
    } else {
      const found = stageOf(call, world);
      const { stage } = found;
      type = found.type;
      // A secret that one call meets, such as a token in a request, must not pile up or garble other pipelines.
      const wiring = { ...world.wiring, secrets: world.wiring.secrets.copy() };
      registerSecrets(wiring.stage(type)?.input, stage.context, wiring.secrets);
      const clock = { ...world.clock, now: () => world.clock.now() + call.now - receivedAt };
      const place: Values = { execution: call.execution.id, stageId: stage.id, stage: stage.name, stageType: type };
      const log = maskedLog(output, wiring.secrets, place);
      const interceptors = [track(id, stage, receivedAt, call.timeoutMs), limit];
      reply = await handleStageCall(call, { ...world, wiring, clock, log, interceptors });
    }
    const outcome = reply.error === undefined ? String(reply.status ?? 'ok') : 'error';
    return { status: 200, text: replyBody(reply), labels: { stage: type, call: call.call, outcome } };
  }

  function refuse(error: unknown): CallResponse {
    const text = world.wiring.secrets.maskText(messageOf(error));
    if (error instanceof Refusal) return { status: error.status, text };
    if (error instanceof CallNotMadeError) return { status: 503, text };
    if (!(error instanceof UsageError)) {
      maskedLog(output, world.wiring.secrets).error(`A call failed: ${text}`, { stack: (error as Error).stack });
    }
    return { status: 200, text: replyBody({ error: asText(text) }) };
  }

  return {
    handle: (callRequest) => dispatch(callRequest).catch(refuse),
    abort(id) {
      for (const [call, each] of active) {
        if (each.id === id && (call.hook === 'execute' || call.hook === 'precondition')) call.abort();
      }
    },
    handOver() {
      for (const call of active.keys()) call.abort(new HandoverError('The host is shutting down.'));
    },
  };
}
