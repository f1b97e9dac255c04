import { isValues, type HttpTransport } from '@org/stage-kit/runtime';
import type { Setup } from '../options.ts';
import type { RunHooks, Session } from '../session.ts';
import { ALIAS } from './limits.ts';
import type { Rehearsal } from './rehearsal.ts';

export interface RouteHooks extends RunHooks {
  /** Sends every custom stage through the host, and not only those that are written as webhooks. */
  readonly viaHost?: boolean;
}

/** Starts a session in which a custom stage that is written as a webhook runs as one, in the real host. */
export async function withWebhookRoute(
  { children, watchdog }: Setup,
  { viaHost = false, ...hooks }: RouteHooks,
  start: (hooks: RunHooks) => Promise<Session>,
): Promise<Session> {
  const route: { rehearsal?: Rehearsal; mocks?: HttpTransport } = {};
  const session = await start({
    ...hooks,
    onEvent(event) {
      route.rehearsal?.onEvent(event);
      hooks.onEvent?.(event);
    },
    resolveStage(stage, found) {
      const resolved = route.rehearsal?.resolveStage(stage, found) ?? found;
      return hooks.resolveStage ? hooks.resolveStage(stage, resolved) : resolved;
    },
    wrapHttp(send, getSession) {
      const mocks = (route.mocks = hooks.wrapHttp?.(send, getSession) ?? send);
      return (request) => (route.rehearsal?.http ?? mocks)(request);
    },
  });

  const { wiring, simulation, executionId, run } = session;
  const custom = simulation.execution(executionId).stages.filter(({ type }) => wiring.stageTypes.includes(type));
  const usesHost = custom.some(({ context }) => viaHost || context.alias === ALIAS);
  const mayUseHost = custom.some(({ context }) => isValues(context.parameterValues)) || children !== undefined;
  if (route.mocks === undefined || wiring.stageTypes.length === 0 || !(usesHost || mayUseHost)) return session;

  const { createRehearsal } = await import('./rehearsal.ts');
  const rehearsal = (route.rehearsal = createRehearsal({ wiring, simulation, http: route.mocks, viaHost, watchdog }));
  if (usesHost) await rehearsal.open();
  const [finish, snapshot] = [run.finish.bind(run), session.snapshot.bind(session)];
  session.snapshot = () => rehearsal.merge(snapshot());
  run.finish = () => rehearsal.finish(finish());
  return session;
}
