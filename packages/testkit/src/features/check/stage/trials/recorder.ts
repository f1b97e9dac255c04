import type { ActiveCall, EngineEvent } from '@org/engine';
import type { StageExecution } from '@org/stage-kit';
import type { Call, Trial } from './trial.ts';

/** Writes what a run does into its trial. */
export class Recorder {
  life = 0;
  readonly #totals = new Map<string, number>();
  readonly #counts = new Map<string, number>();
  readonly #inProgress = new Map<string, Call>();
  readonly #latest = new Map<string, Call>();

  constructor(private readonly trial: Trial) {}

  stage(id: string | undefined): StageExecution | undefined {
    const { simulation, executionId } = this.trial.session;
    return simulation.execution(executionId).stages.find((stage) => stage.id === id);
  }

  nameOf({ stageId, stage, task, hook }: Pick<ActiveCall, 'stageId' | 'stage' | 'task' | 'hook'>): string {
    const own = hook === 'execute' ? String(task) : [task, hook].filter(Boolean).join('.');
    return stageId === this.trial.session.stageId ? own : `${stage}/${own}`;
  }

  /** The point of the next call with this name. */
  nextPoint(name: string): string {
    return `${name}#${(this.#totals.get(name) ?? 0) + 1}`;
  }

  /** The latest call of a stage. */
  latest(stageId: string): Call | undefined {
    return this.#latest.get(stageId);
  }

  begin(active: ActiveCall): Call {
    const { stageId, hook, idempotencyKey, bounded } = active;
    const name = this.nameOf(active);
    const count = (this.#counts.get(name) ?? 0) + 1;
    const point = this.nextPoint(name);
    const call: Call = { name, point, hook, life: this.life, count, stageId, idempotencyKey, bounded, exchanges: [] };
    this.#counts.set(name, count);
    this.#totals.set(name, (this.#totals.get(name) ?? 0) + 1);
    if (!this.trial.stored.has(stageId)) this.noteStored(stageId);
    this.#inProgress.set(`${stageId}/${hook}`, call);
    this.#latest.set(stageId, call);
    this.trial.calls.push(call);
    this.trial.steps.push(call);
    return call;
  }

  noteStored(stageId: string): void {
    const stage = this.stage(stageId);
    if (stage === undefined) return;
    const { context, outputs } = stage;
    const history = this.trial.stored.get(stageId) ?? [];
    this.trial.stored.set(stageId, history);
    const last = history.at(-1);
    if (last?.context !== context || last.outputs !== outputs)
      history.push({ context, outputs, after: this.latest(stageId) });
  }

  onEvent(event: EngineEvent): void {
    const { steps, endings, session } = this.trial;
    if (event.type === 'call') {
      const call = this.#inProgress.get(`${event.stageId}/${event.hook}`);
      if (call) call.end ??= event;
    } else if (event.type === 'stageEnded' && event.stageId === session.stageId) {
      endings[this.life] = event.status;
      steps.push(`The stage ends as ${event.status}.`);
    } else if (event.type === 'command' && event.command === 'restart' && event.refused === undefined) {
      this.life++;
      this.#counts.clear();
      steps.push('The stage is restarted, and keeps its context.');
    }
  }
}
