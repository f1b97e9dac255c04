import { bindArtifacts, type BuiltinStage, engineOf } from '@org/engine';
import { mergeMaps } from '@org/expression';
import { type StageView, type Task, type TaskCall, TaskResult, toMillis, type Values } from '@org/stage-kit';
import { type Finished, type Imitation, inContextAndOutputs, listOf } from './imitation.ts';
import { readsPropertyFile } from './imitations.ts';
import { propertiesOf } from './property-files.ts';
import type { Stub } from './stub-types.ts';

export interface StubPlan extends Pick<Finished, 'next' | 'note'> {
  readonly type: string;
  readonly imitation: Imitation | undefined;
  /** Told each time that the stage starts. */
  begin(): void;
  /** The stub for the stage's present run. */
  stub(): Stub;
}

function statusOf({ status, error }: Stub): NonNullable<Stub['status']> {
  return status ?? (error === undefined ? 'SUCCEEDED' : 'TERMINAL');
}

function fromPropertyFile({ call, context, note }: Finished, stub: Stub, imitation: Imitation | undefined): Values {
  const name = String(context.propertyFile ?? '');
  const properties = propertiesOf(stub, name);
  if (readsPropertyFile(imitation) && name === '') {
    if (properties)
      note(`"${call.stage.name}" has no propertyFile, so Orca would not read the properties of its stub.`);
    return {};
  }
  if (properties) return mergeMaps<unknown>(properties, { propertyFileContents: properties });
  if (name !== '') note(`"${call.stage.name}" left no properties. Give what ${name} holds as "properties" in a stub.`);
  return {};
}

async function finish(call: TaskCall, { imitation, next, note, ...plan }: StubPlan): Promise<TaskResult> {
  const stub = plan.stub();
  const status = statusOf(stub);
  if (status !== 'SUCCEEDED') {
    const exception = stub.error === undefined ? {} : { exception: { details: { errors: [stub.error] } } };
    const message = stub.error ?? `Its stub has the status ${status}.`;
    // A skipped task counts as a success. Only this key, which Deck sets, skips a stage that has begun.
    const skip = status === 'SKIPPED' ? { manualSkip: true } : {};
    return { status, context: mergeMaps<unknown>(exception, skip, stub.context), outputs: stub.outputs, message };
  }
  const finished = { call, context: mergeMaps(engineOf(call).context, stub.context), next, note };
  const left = (await imitation?.leave?.(finished)) ?? {};
  const properties = fromPropertyFile(finished, stub, imitation);
  const context = mergeMaps(left.context, properties, stub.context);
  return { status, context, outputs: mergeMaps(left.outputs, properties, stub.outputs) };
}

function stubTask(plan: StubPlan): Task {
  const leftMs = ({ elapsedMs }: TaskCall): number => toMillis(plan.stub().duration ?? 0) - elapsedMs;
  return {
    name: 'stub',
    // One poll at the end is enough, unless the stage's timeout comes sooner.
    backoff(call) {
      const limit = engineOf(call).context.stageTimeoutMs;
      const untilLimit = typeof limit === 'number' && limit > call.elapsedMs ? limit - call.elapsedMs : Infinity;
      return Math.min(leftMs(call), untilLimit);
    },
    execute: (call) => (leftMs(call) > 0 ? TaskResult.running() : finish(call, plan)),
  };
}

/** What a stub does not say that it produces is taken to be as expected. */
function bindTask(plan: StubPlan): Task {
  return {
    name: 'bindProducedArtifacts',
    execute(call) {
      const { context, outputs } = plan.stub();
      const assume = (outputs?.artifacts ?? context?.artifacts) === undefined;
      return { status: 'SUCCEEDED', ...inContextAndOutputs(bindArtifacts(call, { assume })) };
    },
  };
}

/** Stands in for one stage of an execution. */
export function stubStage(plan: StubPlan): BuiltinStage {
  const { type, imitation } = plan;
  const succeeds = (): boolean => statusOf(plan.stub()) === 'SUCCEEDED';
  const expectsArtifacts = (view: StageView): boolean => listOf(engineOf(view).context.expectedArtifacts).length > 0;
  return {
    builtin: true,
    stubbed: true,
    type,
    evaluateContext: imitation?.evaluateContext,
    prepareContext() {
      plan.begin();
      return {};
    },
    before(view) {
      if (!imitation?.parts || !succeeds() || view.stage.parentStageId !== undefined) return [];
      return { parallel: imitation.parts(mergeMaps(engineOf(view).context, plan.stub().context)) };
    },
    tasks: (view) => (succeeds() && expectsArtifacts(view) ? [stubTask(plan), bindTask(plan)] : [stubTask(plan)]),
  };
}

/** A stub that leaves nothing. */
export function bareStub(type: string): BuiltinStage {
  return { builtin: true, stubbed: true, type, tasks: [{ name: 'stub', execute: () => TaskResult.succeeded() }] };
}
