import { isDeepStrictEqual } from 'node:util';
import { type EngineEvent, ForwardedStage, type Interceptor, type StageProgress } from '@org/engine';
import { type Logger, type StageExecution, type Values, z } from '@org/stage-kit';
import { isRetryable, messageOf } from '@org/stage-kit/runtime';
import { Refusal } from '../http/messages.ts';
import type { World } from '../runs/run-record.ts';
import { logEvent } from '../telemetry/log.ts';
import { asText, type CallReply, type Changes, type StageCall } from './protocol.ts';

/** The context key under which Orca keeps the {@link State}. Stage code never sees it. */
const STATE = 'stageKit';

const MAX_LOG_LINES = 50;
const MAX_LINE_LENGTH = 500;
const MAX_REASON_LENGTH = 4000;

/** Orca abandons a stage at its 40th attempt to start it, and gives no reason. */
const MAX_PLANNING_ATTEMPTS = 39;

const count = z.number().optional();

/** All that the host remembers between calls. Executions outlive releases, so fields may only be added. */
const stateSchema = z.looseObject({
  /** The task's progress, for Deck. */
  message: z.string().optional(),
  logs: z
    .array(z.object({ at: z.number(), level: z.string(), task: z.string().optional(), message: z.string() }))
    .optional(),

  /** For the plugin: what the stage has, so that it makes no call for the rest, and how to poll. */
  hooks: z.record(z.string(), z.boolean()).optional(),
  delayMs: count,
  cloudProvider: z.string().optional(),

  /** From the plugin: when its calls began to fail, and the hooks that it could not deliver. */
  awaySince: count,
  owed: z
    .array(z.enum(['cancel', 'prepareForRestart']))
    .max(100)
    .optional(),

  restarts: count,
  round: count,
  planningAttempts: count,
  /** The context that a `tasks` function saw, in base64, so that Orca finds no expression in it. */
  plannedWith: z.string().optional(),
  /** The task that was called last. `run` tells one run of it in a loop from the next. */
  task: z
    .object({
      run: z.string(),
      attempts: count,
      backoffMs: count,
      preconditionsMet: z.boolean().optional(),
      awayMs: count,
      endedAs: z.string().optional(),
    })
    .optional(),
});

type State = z.infer<typeof stateSchema>;

export interface StageCallOptions extends World {
  readonly interceptors: readonly Interceptor[];
  readonly log: Logger;
}

interface Step {
  readonly forwarded: ForwardedStage;
  readonly state: State;
  readonly options: StageCallOptions;
}

/** Makes text fit for a context: masked, bounded, and no expression. */
function show({ wiring }: World, text: string, maxLength: number): string {
  const masked = wiring.secrets.maskText(text);
  return asText(masked.length > maxLength ? `${masked.slice(0, maxLength - 1)}…` : masked);
}

function recordLogLine(state: State, event: EngineEvent, world: World): void {
  let line: { level: string; text: string } | undefined;
  if (event.type === 'log' && event.level !== 'debug') {
    line = {
      level: event.level,
      text: event.fields ? `${event.message} ${JSON.stringify(event.fields)}` : event.message,
    };
  } else if (event.type === 'call' && event.error && event.task === undefined) {
    line = { level: 'error', text: `The ${event.hook} hook failed: ${event.error.message}` };
  }
  if (line === undefined) return;
  const task = 'task' in event && event.task !== undefined ? asText(event.task) : undefined;
  const entry = { at: event.at, level: line.level, task, message: show(world, line.text, MAX_LINE_LENGTH) };
  state.logs = [...(state.logs ?? []), entry].slice(-MAX_LOG_LINES);
}

async function runHook({ forwarded, state }: Step, hook: 'cancel' | 'prepareForRestart'): Promise<void> {
  await forwarded.runHook(hook);
  if (hook !== 'prepareForRestart') return;
  state.restarts = forwarded.progress.restarts = (state.restarts ?? 0) + 1;
  state.logs = state.message = undefined;
}

async function plan({ forwarded, state, options }: Step, type: string): Promise<CallReply> {
  const definition = options.wiring.stage(type);
  const has = (hook: 'after' | 'onFailure' | 'cancel'): boolean => definition?.[hook] !== undefined;
  state.hooks = { after: has('after'), onFailure: has('onFailure'), cancel: has('cancel') };
  state.round = state.task = undefined;
  try {
    const reply = await forwarded.plan();
    const { plannedWith } = forwarded.progress;
    state.plannedWith =
      typeof definition?.tasks === 'function' ? Buffer.from(JSON.stringify(plannedWith)).toString('base64') : undefined;
    state.hooks.onCancel = forwarded.hasOnCancel();
    state.hooks.canManuallySkip = forwarded.stage.context.canManuallySkip === true;
    state.planningAttempts = undefined;
    return reply;
  } catch (error) {
    const attempts = (state.planningAttempts ?? 0) + 1;
    const retry = isRetryable(error) && attempts < MAX_PLANNING_ATTEMPTS;
    state.planningAttempts = retry ? attempts : undefined;
    return { ...failure(error, options), retry };
  }
}

function failure(error: unknown, options: StageCallOptions): CallReply {
  options.log.error('Planning failed', { error: messageOf(error), stack: (error as Error | undefined)?.stack });
  return { error: show(options, messageOf(error), MAX_REASON_LENGTH) };
}

/** Takes up the running task where its last call left off. Returns what to remember of it. */
function resumeTask({ forwarded: { stage, progress }, state }: Step, awayMs: number): NonNullable<State['task']> {
  const model = stage.tasks.find(({ status }) => status === 'RUNNING');
  const run = `${model?.id}@${model?.startTime}`;
  if (state.task?.run !== run && state.task?.endedAs === 'REDIRECT') state.round = (state.round ?? 0) + 1;
  if (state.task?.run !== run) state.message = undefined;
  const task: NonNullable<State['task']> = state.task?.run === run ? { ...state.task } : { run };
  if (awayMs > 0) task.awayMs = (task.awayMs ?? 0) + awayMs;
  // An outage does not use up the task's timeout.
  if (model?.startTime !== undefined) model.startTime += task.awayMs ?? 0;
  const { attempts, backoffMs, preconditionsMet } = task;
  Object.assign(progress, { attempts, backoffMs, preconditionsMet, round: state.round });
  return task;
}

async function runTask(step: Step, call: StageCall, awayMs: number): Promise<CallReply> {
  const { forwarded, state, options } = step;
  const { stage, progress } = forwarded;
  const task = resumeTask(step, awayMs);
  // Orca repeats a message after a crash, a patch or a cancel. A result that it has stored stands.
  if (task.endedAs !== undefined) return { status: task.endedAs };
  const name = stage.tasks.find(({ status }) => status === 'RUNNING')?.name;
  const { status, delayMs, reason, error, cloudProvider } = await forwarded.runTask();

  const { attempts, backoffMs, preconditionsMet, message } = progress;
  state.task = { ...task, attempts, backoffMs, preconditionsMet, endedAs: status === 'RUNNING' ? undefined : status };
  Object.assign(state, { delayMs, cloudProvider: cloudProvider && asText(cloudProvider) });
  if (message !== undefined) state.message = show(options, message, MAX_LINE_LENGTH);
  if (status === 'RUNNING') return { status };

  if (message === undefined) state.message = undefined;
  options.log.info('Task ended', { task: name, status });
  const isFailure = status !== 'SUCCEEDED' && !(status === 'CANCELED' && call.execution.canceled);
  if (reason === undefined || !isFailure) return { status };
  const shown = show(options, reason, MAX_REASON_LENGTH);
  // Deck's red box shows `details.errors`.
  const exception = {
    exceptionType: asText(error?.name ?? 'StageKitError'),
    operation: asText(name ?? ''),
    details: { error: 'Unexpected Task Failure', errors: [shown] },
    shouldRetry: false,
    timestamp: options.clock.now(),
  };
  stage.context = { ...stage.context, exception };
  return { status, reason: shown };
}

/** Only what changed is sent, so the rest keeps its Java types and any patch that arrived during the call. */
function changesOf(before: Values, after: Values): Changes | undefined {
  const isSame = (key: string): boolean => Object.hasOwn(before, key) && isDeepStrictEqual(before[key], after[key]);
  const set = Object.entries(after).filter(([key]) => !isSame(key));
  const remove = Object.keys(before).filter((key) => !Object.hasOwn(after, key));
  return set.length + remove.length > 0 ? { set: Object.fromEntries(set), remove } : undefined;
}

/** The stage that a call is for, and the type under which this host serves it. */
export function stageOf({ execution, stageId }: StageCall, world: World): { stage: StageExecution; type: string } {
  const stage = execution.stages.find(({ id }) => id === stageId);
  if (stage === undefined) throw new Refusal(400, 'The execution has no stage with that "stageId".');
  const { stageTypes } = world.wiring;
  const type = [stage.type, stage.context.alias].find((each) => stageTypes.includes(each as string));
  if (typeof type === 'string') return { stage, type };
  // Asking for a stage whose plugin is off throws the reason.
  world.wiring.stage(stage.type);
  // During a rolling update, another replica has it.
  throw new Refusal(503, `This host has no stage of the type "${stage.type}". It serves ${stageTypes.join(', ')}.`);
}

/** Takes one step of a stage, and returns what Orca should store. */
export async function handleStageCall(call: StageCall, options: StageCallOptions): Promise<CallReply> {
  const { stage, type } = stageOf(call, options);
  const stored = stage.context[STATE];
  // A pipeline can put anything there.
  const state = stateSchema.safeParse(stored).data ?? {};
  for (const each of call.execution.stages) Reflect.deleteProperty(each.context, STATE);
  const { context, outputs } = stage;

  const progress: StageProgress = { restarts: state.restarts, round: state.round };
  if (state.plannedWith && call.call === 'task') {
    progress.plannedWith = JSON.parse(Buffer.from(state.plannedWith, 'base64').toString()) as Values;
  }
  const onEvent = (event: EngineEvent): void => {
    logEvent(options.log, event);
    recordLogLine(state, event, options);
  };
  const forwarded = new ForwardedStage({ ...options, onEvent }, call.execution, stage, progress);
  const step = { forwarded, state, options };

  const { awaySince, owed = [] } = state;
  if (awaySince !== undefined) state.message = undefined;
  state.awaySince = state.owed = undefined;
  for (const hook of owed) await runHook(step, hook);

  let reply: CallReply = {};
  if (call.call === 'plan') {
    reply = await plan(step, type);
  } else if (call.call === 'task') {
    reply = await runTask(step, call, call.now - (awaySince ?? call.now));
  } else if (call.call === 'after' || call.call === 'onFailure') {
    reply = await forwarded.planAtEnd(call.call).then(
      (stages) => ({ stages }),
      (error: unknown) => failure(error, options),
    );
  } else if (owed.at(-1) !== call.call) {
    await runHook(step, call.call);
  }

  const newState: unknown = JSON.parse(JSON.stringify(state));
  const outputChanges = changesOf(outputs, stage.outputs);
  const contextChanges = changesOf({ ...context, [STATE]: stored }, { ...stage.context, [STATE]: newState });
  // The plugin stores a stage only when the reply has `context`.
  return { ...reply, context: contextChanges ?? (outputChanges && { set: {}, remove: [] }), outputs: outputChanges };
}
