import { type BuiltinStage, engineOf } from '@org/engine';
import { compileCached, createScope, mergeMaps } from '@org/expression';
import { type StageCall, UsageError } from '@org/stage-kit';

/** Says why a stage cannot really run, or nothing when it can. */
export type Obstacle = (call: StageCall, real: BuiltinStage) => string | undefined;

export function missingChild(hasChild: (idOrName: string) => boolean): Obstacle {
  return (call) => {
    const id = String(engineOf(call).context.pipeline);
    return hasChild(id) ? undefined : `its pipeline, ${id}, is not among the "children"`;
  };
}

export const missingSettings: Obstacle = (call, real) => {
  try {
    real.prepareContext?.(call);
    return undefined;
  } catch (error) {
    if (error instanceof UsageError) return `no "orcaConfig" has the preconfigured webhook "${call.stage.type}"`;
    throw error;
  }
};

export function missingRoute(hasRoute: (method: string, url: string) => boolean): Obstacle {
  return (call, real) => {
    const unknown = missingSettings(call, real);
    if (unknown) return unknown;
    const { execution, context: own } = engineOf(call);
    const context = mergeMaps(own, real.prepareContext?.(call));
    const onlyPolls = String(context.monitorOnly) === 'true';
    const written = onlyPolls ? (context.statusEndpoint ?? context.url) : context.url;
    // With no URL at all the real stage makes no request, and fails as it would in Spinnaker.
    if (!written) return undefined;
    // What a preconfigured webhook has just added is not evaluated yet.
    const url = String(
      compileCached(String(written)).evaluate(createScope({ execution, stage: call.stage, context })).result,
    ).trim();
    const method = onlyPolls ? 'GET' : String(context.method ?? 'POST').toUpperCase();
    if (URL.canParse(url) && hasRoute(method, url)) return undefined;
    // The rest of a webhook's URL is often its secret.
    return `no "http" route answers its ${method} to ${URL.canParse(url) ? new URL(url).host : 'a URL that is not valid'}`;
  };
}

/** Runs one stage for real or as a stub. Only its evaluated context tells which, so `choose` is asked as it starts. */
export function stubIfNeeded(
  real: BuiltinStage,
  stub: BuiltinStage,
  choice: { choose(call: StageCall): void; isStubbed(): boolean },
): BuiltinStage {
  const chosen = (): BuiltinStage => (choice.isStubbed() ? stub : real);
  return {
    builtin: true,
    type: real.type,
    canManuallySkip: real.canManuallySkip,
    prepareForRestart: real.prepareForRestart,
    prepareContext(call) {
      choice.choose(call);
      return chosen().prepareContext?.(call) ?? {};
    },
    get stubbed() {
      return choice.isStubbed();
    },
    get tasks() {
      return chosen().tasks;
    },
    get cancel() {
      return chosen().cancel;
    },
    get dropsOutputs() {
      return chosen().dropsOutputs;
    },
    get whenFailed() {
      return chosen().whenFailed;
    },
  };
}
