import { AsyncLocalStorage } from 'node:async_hooks';
import { isDeepStrictEqual } from 'node:util';
import { threadId } from 'node:worker_threads';
import type { ActiveCall, Delivery, EngineEvent, Interceptor } from '@org/engine';
import { getKey } from '@org/expression';
import { type Duration, formatDuration, type StageExecution, toMillis } from '@org/stage-kit';
import type { HttpReply, HttpTransport } from '@org/stage-kit/runtime';
import type { RunHooks } from '../../../runtime/session.ts';
import { startScenario } from '../../../scenarios/run-scenario.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import { type Fault, faultAt, INTERRUPTION_KINDS, INTERRUPTIONS, kindOf, placeOf } from './faults.ts';
import { Network } from './network.ts';
import { type Call, isTask, type Trial } from './trial.ts';

export interface TrialPlan {
  readonly scenario: Scenario;
  readonly hooks: RunHooks;
  readonly faults: readonly Fault[];
  /** Loads the stage's modules anew first. */
  readonly fresh: boolean;
  /** How often each task was called in the baseline. Absent for the baseline itself. */
  readonly usualCalls?: ReadonlyMap<string, number>;
  /** Lets the trial stop once it is back among the baseline's polls. */
  readonly mayRejoin?: boolean;
  /** The trial whose ids it has, and whose responses it gets in place of the services'. */
  readonly replays?: Trial;
  /** At a restart, takes from the context what calls had stored. */
  readonly clearsContext?: boolean;
  /** How the fault `failed` spells the failure. */
  readonly failureWord?: string;
  /** The reply that the fault `stopped` brings. */
  readonly stoppedReply?: HttpReply;
  /** Trials are numbered within their series, so that those of one series do not change the ids of another. */
  readonly series?: string;
  /** Keeps `Math.random` near one end of its range. Two runs that toss a coin would otherwise agree half of the time. */
  readonly skew?: 'low' | 'high';
}

const PAST_ANY_TIMEOUT: Duration = '400d';
const PAUSE_MS = toMillis('5m');
/** Long enough for the time to differ, and shorter than a usual start's timeout. */
const OUTAGE: Duration = '30s';

/** How many more calls than usual a task gets before its time runs out, and before it counts as endless. */
const EXTRA_POLLS = 100;
const ENDLESS_POLLS = 500;
/** After a restart only the first calls matter, and a mock may never end the work. */
const EXTRA_POLLS_AFTER_RESTART = 20;
/** With no usual number to go by, a task that asks a service gets this many. The simulation ends any other. */
const BASELINE_POLLS = 2000;
/** A trial is cut short after this many plain polls in a row, if it is at least `LONG_POLLING` calls from their end. */
const PLAIN_POLLS = 3;
const LONG_POLLING = 20;

/** What `Math.random` and `Date.now` return within a trial. Code outside it gets the real thing. */
interface Globals {
  readonly skew?: 'low' | 'high';
  aheadMs: number;
}

const globals = new AsyncLocalStorage<Globals>();
const SKEW_WIDTH = 0.01;
let users = 0;
let restoreGlobals = (): void => undefined;

async function withGlobals<Result>(values: Globals, work: () => Promise<Result>): Promise<Result> {
  if (users++ === 0) {
    const [random, now] = [Math.random, Date.now];
    Math.random = () => {
      const side = globals.getStore()?.skew;
      return side === undefined ? random() : random() * SKEW_WIDTH + (side === 'low' ? 0 : 1 - SKEW_WIDTH);
    };
    Date.now = () => now() + (globals.getStore()?.aheadMs ?? 0);
    restoreGlobals = () => void ([Math.random, Date.now] = [random, now]);
  }
  try {
    return await globals.run(values, work);
  } finally {
    if (--users === 0) {
      restoreGlobals();
      globals.disable();
    }
  }
}

/** Records a run's calls in its trial, and injects the faults that come before, at and after them. */
class FaultInjector {
  readonly network: Network;
  #restarts = 0;
  #wantsRestart = false;
  #needsNewReplica = false;
  #seen: Call | undefined;
  readonly #waiting: Set<Fault>;
  readonly #totals = new Map<string, number>();
  readonly #counts = new Map<string, number>();
  readonly #inProgress = new Map<string, Call>();
  readonly #latest = new Map<string, Call>();

  constructor(
    private readonly trial: Trial,
    private readonly plan: TrialPlan,
  ) {
    this.#waiting = new Set(plan.faults);
    const atRequests = new Map(plan.faults.map((fault) => [placeOf(fault).request, fault]));
    const take = (point: string): Fault | undefined => {
      const fault = atRequests.get(point);
      return fault !== undefined && this.#injects(fault) ? fault : undefined;
    };
    this.network = new Network(trial, take, plan);
    this.#injects('second-run', 'The process has already run this stage once.');
    this.#injects('ignore-failure', 'The pipeline is set to ignore a failure of this stage (continuePipeline).');
  }

  /** Whether the fault is one of the trial's and is still to come. It then counts as injected. */
  #injects(fault: Fault, step?: string): boolean {
    if (!this.#waiting.delete(fault)) return false;
    this.trial.injected.push(fault);
    if (step !== undefined) this.trial.steps.push(step);
    return true;
  }

  async run(): Promise<void> {
    const { trial } = this;
    const { simulation, executionId, stageId = '' } = trial.session;
    while (!(await simulation.runUntil(() => trial.endless !== undefined || trial.rejoined === true))) {
      if (this.#injects('expire-at-end')) this.#expireTokens();
      if (!this.#wantsRestart && !this.#injects('restart')) return;
      this.#wantsRestart = false;
      await simulation.engine.restart(executionId, stageId);
    }
  }

  readonly interceptor: Interceptor = (active, next) => {
    if (active.builtIn) return next();
    const call = this.#begin(active);
    if (this.#waiting.size === 0) return next();
    const isOutage = this.#injects(faultAt('outage', call.point));
    if (!isOutage && !this.#injects(faultAt('twice', call.point))) return next();
    const crash = (): void => {
      call.crashed = true;
      this.#needsNewReplica = isOutage;
      this.trial.steps.push(
        isOutage
          ? `The host goes down before it has replied. After ${OUTAGE}, the call is delivered to a new replica.`
          : 'The process dies before the result is stored, so the call is delivered again.',
      );
      active.abandon();
    };
    return next().then(crash, crash);
  };

  onEvent(event: EngineEvent): void {
    const { steps, endings, session } = this.trial;
    if (event.type === 'call') {
      const call = this.#inProgress.get(`${event.stageId}/${event.hook}`);
      if (call) call.end ??= event;
    } else if (event.type === 'stageEnded' && event.stageId === session.stageId) {
      endings[this.#restarts] = event.status;
      steps.push(`The stage ends as ${event.status}.`);
    } else if (event.type === 'command' && event.command === 'restart' && event.refused === undefined) {
      this.#restarts++;
      this.#counts.clear();
      steps.push('The stage is restarted, and keeps its context.');
    }
  }

  async before({ message }: Delivery): Promise<void> {
    const { session } = this.trial;
    if (message.type === 'StartStage' && message.stageId === session.stageId && this.#restarts > 0) this.#noteRestart();
    if (message.type !== 'RunTask') return;
    if (this.#needsNewReplica) {
      this.#needsNewReplica = false;
      session.simulation.jump(OUTAGE);
      await session.rewire();
    }
    const stage = this.#waiting.size > 0 ? this.#stage(message.stageId) : undefined;
    if (stage === undefined) return;
    const task = stage.tasks.find(({ id }) => id === message.taskId)?.name;
    const point = this.#nextPoint(this.#nameOf({ stageId: stage.id, stage: stage.name, task, hook: 'execute' }));
    const takeover = 'Another replica takes over, with a new container and freshly loaded modules.';
    if (this.#injects(faultAt('takeover', point), takeover)) await session.rewire();
    if (this.#injects(faultAt('expire', point))) this.#expireTokens();
    await this.#interrupt('before', point);
  }

  async after({ message }: Delivery): Promise<void> {
    const call = 'stageId' in message ? this.#latest.get(message.stageId) : undefined;
    if (call) this.#noteStored(call.stageId);
    if (call === undefined || call === this.#seen || message.type !== 'RunTask') return;
    this.#seen = call;
    if (this.#waiting.size > 0) {
      const stall = 'The remote work makes no more progress: each request gets the reply that it got last.';
      if (this.#injects(faultAt('stall', call.point), stall)) this.network.isStalled = true;
      await this.#interrupt('after', call.point);
    }
    this.#limitPolling(call);
    if (this.#hasRejoined(call)) this.trial.rejoined = true;
  }

  #stage(id: string | undefined): StageExecution | undefined {
    const { simulation, executionId } = this.trial.session;
    return simulation.execution(executionId).stages.find((stage) => stage.id === id);
  }

  #nameOf({ stageId, stage, task, hook }: Pick<ActiveCall, 'stageId' | 'stage' | 'task' | 'hook'>): string {
    const own = hook === 'execute' ? String(task) : [task, hook].filter(Boolean).join('.');
    return stageId === this.trial.session.stageId ? own : `${stage}/${own}`;
  }

  #nextPoint(name: string): string {
    return `${name}#${(this.#totals.get(name) ?? 0) + 1}`;
  }

  #begin(active: ActiveCall): Call {
    const { stageId, hook, idempotencyKey, bounded } = active;
    const name = this.#nameOf(active);
    const count = (this.#counts.get(name) ?? 0) + 1;
    const point = this.#nextPoint(name);
    const call: Call = {
      name,
      point,
      hook,
      restarts: this.#restarts,
      count,
      stageId,
      idempotencyKey,
      bounded,
      exchanges: [],
    };
    this.#counts.set(name, count);
    this.#totals.set(name, (this.#totals.get(name) ?? 0) + 1);
    if (!this.trial.stored.has(stageId)) this.#noteStored(stageId);
    this.#inProgress.set(`${stageId}/${hook}`, call);
    this.#latest.set(stageId, call);
    this.trial.calls.push(call);
    this.trial.steps.push(call);
    return call;
  }

  #noteStored(stageId: string): void {
    const stage = this.#stage(stageId);
    if (stage === undefined) return;
    const { context, outputs } = stage;
    const history = this.trial.stored.get(stageId) ?? [];
    this.trial.stored.set(stageId, history);
    const last = history.at(-1);
    if (last?.context !== context || last.outputs !== outputs)
      history.push({ context, outputs, after: this.#latest.get(stageId) });
  }

  /** Finds the keys that calls stored and that the restarted stage still has, apart from what `prepareForRestart` set. */
  #noteRestart(): void {
    const { trial } = this;
    const stage = this.#stage(trial.session.stageId) as StageExecution;
    const keys = new Set<string>();
    for (const { stageId, hook, end } of trial.calls) {
      for (const key of stageId === stage.id ? Object.keys(end?.context ?? {}) : []) {
        if (hook === 'prepareForRestart') keys.delete(key);
        else keys.add(key);
      }
    }
    const first = trial.stored.get(stage.id)?.[0]?.context ?? {};
    trial.staleKeys = [...keys].filter((key) => !isDeepStrictEqual(getKey(stage.context, key), getKey(first, key)));
    if (!this.plan.clearsContext) return;
    const isStale = ([key]: [string, unknown]): boolean => trial.staleKeys.includes(key);
    const kept = Object.entries(stage.context).filter((entry) => !isStale(entry));
    stage.context = Object.fromEntries([...kept, ...Object.entries(first).filter(isStale)]);
  }

  #expireTokens(): void {
    const lifetimeMs = this.network.expireTokens();
    this.trial.steps.push(`More than ${formatDuration(lifetimeMs)} passes, and the access token expires.`);
    this.trial.session.simulation.jump(lifetimeMs + 1000);
    // A token cache that goes by the system's time works in production.
    (globals.getStore() as Globals).aheadMs += lifetimeMs + 1000;
  }

  async #interrupt(side: 'before' | 'after', point: string): Promise<void> {
    const { simulation, executionId } = this.trial.session;
    for (const kind of INTERRUPTION_KINDS) {
      if (!this.#injects(faultAt(`${kind}-${side}`, point), INTERRUPTIONS[kind])) continue;
      this.#wantsRestart ||= kind === 'restart';
      if (kind === 'timeout') simulation.jump(PAST_ANY_TIMEOUT);
      else await simulation.engine[kind === 'pause' ? 'pause' : 'cancel'](executionId);
      const resumeAt = simulation.clock.now() - simulation.startTime + PAUSE_MS;
      if (kind === 'pause') simulation.at(resumeAt, () => simulation.engine.resume(executionId));
    }
  }

  /** Keeps a trial short where a fault has left its task polling for something that will never come. */
  #limitPolling(call: Call): void {
    const { usualCalls } = this.plan;
    // Orca calls `onTimeout` again for as long as it throws a retryable error.
    if (!isTask(call) && call.count >= EXTRA_POLLS) this.trial.rejoined = true;
    const isBounded = call.bounded && call.end?.attempt !== 1;
    if (!isTask(call) || (usualCalls === undefined && (isBounded || call.exchanges.length === 0))) return;
    const extra = call.count - (usualCalls ? (usualCalls.get(call.name) ?? 0) : BASELINE_POLLS);
    if (extra === (call.restarts > 0 ? EXTRA_POLLS_AFTER_RESTART : EXTRA_POLLS))
      this.trial.session.simulation.jump(PAST_ANY_TIMEOUT);
    if (extra >= ENDLESS_POLLS) this.trial.endless = call;
  }

  /** Whether the faults are behind, and only a long run of the usual polls lies ahead. */
  #hasRejoined(call: Call): boolean {
    const { mayRejoin, usualCalls } = this.plan;
    if (!mayRejoin || this.#waiting.size > 0 || this.#wantsRestart || this.network.isStalled) return false;
    if ((usualCalls?.get(call.name) ?? 0) - call.count < LONG_POLLING) return false;
    return this.trial.steps.slice(-PLAIN_POLLS).every((step) => {
      if (typeof step === 'string' || step.name !== call.name) return false;
      return step.end?.status === 'RUNNING' && step.exchanges.every(({ fault }) => fault === undefined);
    });
  }
}

const trialCounts = new Map<string, number>();

/**
 * A service that remembers would respond to a key of an earlier run with that run's work, long since ended. A real one
 * also remembers earlier checks.
 */
function newIdSeed({
  scenario: { allowNet = [], services = [], http = {} },
  usualCalls,
  series = 'search',
}: TrialPlan): string | undefined {
  const hasHandlers = Object.values(http)
    .flat()
    .some((reply) => typeof reply === 'function');
  if (allowNet.length > 0) return crypto.randomUUID();
  if (usualCalls === undefined || !(hasHandlers || services.length > 0)) return undefined;
  trialCounts.set(series, (trialCounts.get(series) ?? 0) + 1);
  return `${series} ${threadId} ${trialCounts.get(series)}`;
}

async function run(plan: TrialPlan, idSeed: string | undefined): Promise<Trial> {
  const { scenario, hooks, faults } = plan;
  const context = faults.includes('ignore-failure')
    ? { ...scenario.context, failPipeline: false, continuePipeline: true }
    : scenario.context;
  // The hooks are made before the session that they serve. Only the launch's events and requests come before it.
  const late: { injector?: FaultInjector; send?: HttpTransport } = {};
  const session = await startScenario(
    { ...scenario, context },
    {
      ...hooks,
      idSeed,
      interceptors: [(call, next) => (late.injector ? late.injector.interceptor(call, next) : next())],
      onEvent: (event) => late.injector?.onEvent(event),
      beforeDelivery: (delivery) => late.injector?.before(delivery),
      afterDelivery: (delivery) => late.injector?.after(delivery),
      wrapHttp(send) {
        late.send = send;
        return (request) => late.injector?.network.send(request, send) ?? send(request);
      },
    },
  );
  const config = [
    scenario.config,
    ...(hooks.configSources ?? []).map((source) => ('values' in source ? source.values : undefined)),
  ];
  const trial: Trial = {
    faults,
    session,
    idSeed,
    config,
    probe: late.send as HttpTransport,
    injected: [],
    steps: [],
    calls: [],
    exchanges: [],
    stored: new Map(),
    endings: [],
    staleKeys: [],
  };
  late.injector = new FaultInjector(trial, plan);
  if (plan.fresh) await session.rewire();
  await late.injector.run();
  return trial;
}

export const expiresTokens = (faults: readonly Fault[]): boolean =>
  faults.some((fault) => kindOf(fault).startsWith('expire'));

/** Runs a scenario once, with faults. */
export function runTrial(plan: TrialPlan): Promise<Trial> {
  const { skew, faults, replays } = plan;
  const idSeed = replays ? replays.idSeed : newIdSeed(plan);
  return skew || expiresTokens(faults) ? withGlobals({ skew, aheadMs: 0 }, () => run(plan, idSeed)) : run(plan, idSeed);
}
