import { formatDuration, type Stage, type Values } from '@org/stage-kit';
import { describeFields, isValues } from '@org/stage-kit/runtime';
import { stageTimeout } from './stage-timeout.ts';

/** The `alias` by which Orca finds a preconfigured webhook. */
export const ALIAS = 'preconfiguredWebhook';

export const PLUGIN_ROUTE = 'The plugin route has no such limit: testkit generate --target plugin.';

const HOUR_MS = 3_600_000;

/** Orca's stages that the host can run, because they need neither Orca's execution nor its other services. */
const RUN_IN_HOST = ['wait', 'waitUntil', 'noop', 'webhook'];

/** These run in the host too, but evaluate nothing there and see no other stage. */
const BLIND_IN_HOST = ['evaluateVariables', 'checkPreconditions'];

/** Something that the webhook route cannot do. `run`, `lint` and `generate` all report it. */
export interface RouteLimit {
  /** The key of the pipeline's stage that it concerns. */
  readonly key: string;
  readonly message: string;
  /** Whether the stage certainly fails. */
  readonly isFatal?: boolean;
}

/** Where a later stage finds an output of a hosted one. */
export function explainHostedOutput(stageName: string, key: string): string {
  const expression = `\${#stage('${stageName}').context.webhook.monitor.body.outputs.${key}}`;
  return `"${stageName}" runs as a webhook, which has no outputs, so "${key}" does not come from it. Read ${expression}. ${PLUGIN_ROUTE}`;
}

/** Why a call of this function fails in Orca, if it is one of a plugin's. */
export function explainMissingFunction(
  functions: Readonly<Record<string, object>> = {},
  name: string,
): string | undefined {
  const names = Object.entries(functions).flatMap(([space, each]) => Object.keys(each).map((key) => `${space}_${key}`));
  return names.includes(name)
    ? `On the webhook route, Orca does not have the plugin's function #${name}. ${PLUGIN_ROUTE}`
    : undefined;
}

/** Why the host cannot run a synthetic stage of one of Orca's types, if it cannot. */
export function syntheticLimit(type: string): RouteLimit | undefined {
  if (RUN_IN_HOST.includes(type)) return undefined;
  const isFatal = !BLIND_IN_HOST.includes(type);
  const effect = isFatal ? 'which cannot run it' : 'where it evaluates no expression and sees no other stage';
  return {
    key: 'type',
    isFatal,
    message: `It adds Orca's "${type}" stage, and behind a webhook that stage stays in the host, ${effect}. ${PLUGIN_ROUTE}`,
  };
}

/** The limits met by the synthetic stages that a definition lists. Those that a function returns are known only in a run. */
export function syntheticLimits(
  { before, after, onFailure }: Stage,
  isOrcaType: (type: string) => boolean,
): RouteLimit[] {
  const listed = [before, after, onFailure].flatMap((planned = []) =>
    typeof planned === 'function' ? [] : 'parallel' in planned ? planned.parallel : planned,
  );
  return [...new Set(listed.map(({ type }) => type))].filter(isOrcaType).flatMap((type) => syntheticLimit(type) ?? []);
}

/** Whether a stage has a webhook's `parameterValues` and not the alias that makes Orca send them. */
export function lacksAlias(written: Values, { input }: Stage): boolean {
  if (written.alias === ALIAS || !isValues(written.parameterValues)) return false;
  return !describeFields(input).some(({ name }) => name === 'parameterValues');
}

export const MISSING_ALIAS = `It has "parameterValues" but no "alias": "${ALIAS}". Without the alias Orca cannot find a preconfigured webhook, and the plugin route ignores "parameterValues".`;

/** The limits that a stage meets as it is written in a pipeline. `others` are all the loaded definitions. */
export function writtenLimits(written: Values, definition: Stage, others: readonly Stage[]): RouteLimit[] {
  if (written.alias !== ALIAS)
    return lacksAlias(written, definition) ? [{ key: 'parameterValues', message: MISSING_ALIAS }] : [];
  const limits: RouteLimit[] = [];
  const given = isValues(written.parameterValues) ? written.parameterValues : {};
  for (const { name } of describeFields(definition.input)) {
    if (written[name] == null || given[name] != null || ['name', 'type'].includes(name)) continue;
    limits.push({
      key: name,
      message: `A webhook sends only "parameterValues", so "${name}" does not reach the stage. Move it there.`,
    });
  }
  if (Array.isArray(written.expectedArtifacts) && written.expectedArtifacts.length > 0) {
    const message = `Orca reads no artifacts from a webhook that it waits for, so the stage's own cannot match "expectedArtifacts". ${PLUGIN_ROUTE}`;
    limits.push({ key: 'expectedArtifacts', message });
  }
  const { millis, declared } = stageTimeout(definition, others);
  if (written.stageTimeoutMs == null && declared > HOUR_MS) {
    const fix = `Add "stageTimeoutMs": ${millis} (${formatDuration(millis)}) to its JSON, as Deck's form has no such field.`;
    limits.push({
      key: 'alias',
      message: `Its tasks may take over an hour, after which Orca stops polling a webhook. ${fix} ${PLUGIN_ROUTE}`,
    });
  }
  return limits;
}
