import { ancestorsOf } from '@org/expression/basics';
import { type Execution, isFailure, type StageExecution, type Values } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';

const mapsIn = (list: unknown): Values[] => (Array.isArray(list) ? list.filter(isValues) : []);
const hasAny = (list: unknown): boolean => Array.isArray(list) && list.length > 0;
const isWebhook = ({ type, context }: StageExecution): boolean =>
  type === 'webhook' || context.alias === 'preconfiguredWebhook';

function hasStrategy({ type, context: { clusters, trafficManagement } }: StageExecution): boolean {
  if (type === 'deploy') return mapsIn(clusters).some(({ strategy }) => strategy && strategy !== 'none');
  return type === 'deployManifest' && isValues(trafficManagement) && trafficManagement.enabled === true;
}

/** Orca also bakes for the regions of the deploy stages in the pipeline. */
function missesRegions({ type, context }: StageExecution, { stages }: Execution): boolean {
  if (type !== 'bake' || context.skipRegionDetection === true) return false;
  const baked = [context.region, context.regions].flat();
  const clusters = stages.flatMap((stage) => (stage.type === 'deploy' ? mapsIn(stage.context.clusters) : []));
  const regions = clusters.flatMap(({ availabilityZones: zones }) => (isValues(zones) ? Object.keys(zones) : []));
  return !baked.includes('global') && regions.some((region) => !baked.includes(region));
}

/** What a run leaves out, and the stages that it leaves it out of. docs/differences.md has the same list. */
const STAGE_LIMITS: readonly [string, (stage: StageExecution, execution: Execution) => boolean][] = [
  ['The roles of whoever answers were not checked', ({ context }) => hasAny(context.selectedStageRoles)],
  ['The deployment strategy was not run', hasStrategy],
  [
    'No cluster was counted for a clusterSize precondition',
    ({ context }) => mapsIn(context.preconditions).some(({ type }) => type === 'clusterSize'),
  ],
  ["Only the stage's own regions were baked, and Orca adds those of later deploys", missesRegions],
  [
    "The webhook's account and permissions were not checked",
    (stage) => isWebhook(stage) && (stage.context.account ?? stage.context.permissions) != null,
  ],
  [
    "A task stored a null, which Orca's store would drop",
    ({ context, outputs }) => [context, outputs].some((values) => Object.values(values).includes(null)),
  ],
  ['No notification was sent', ({ context }) => context.sendNotifications === true && hasAny(context.notifications)],
];

function listNames(stages: readonly StageExecution[]): string {
  const names = stages.slice(0, 3).map(({ name }) => `"${name}"`);
  return `${names.join(', ')}${stages.length > names.length ? ` and ${stages.length - names.length} more` : ''}`;
}

/** Messages that are due at the same instant have a fixed order here, and none in Orca. */
function raceIn({ stages, endTime, status }: Execution): string[] {
  const topLevel = stages.filter(({ parentStageId }) => parentStageId === undefined);
  const failed = topLevel.find((stage) => stage.status === 'TERMINAL' && stage.endTime === endTime);
  if (failed === undefined || !isFailure(status)) return [];
  const upstream = new Set(ancestorsOf(failed, stages));
  const rivals = topLevel.filter(
    (stage) =>
      !upstream.has(stage) &&
      (stage.startTime === endTime || (stage.endTime === endTime && stage.status !== 'CANCELED')),
  );
  return rivals.length === 0
    ? []
    : [
        `"${failed.name}" failed at the same instant that ${listNames(rivals)} started or ended. In Spinnaker either may come first.`,
      ];
}

/** A note for each known difference from Spinnaker that this execution met. */
export function limitsMet(execution: Execution): string[] {
  const { name, stages, trigger, notifications } = execution;
  const ran = stages.filter(({ parentStageId, startTime }) => parentStageId === undefined && startTime !== undefined);
  const ofStages = STAGE_LIMITS.flatMap(([limit, applies]) => {
    const affected = ran.filter((stage) => applies(stage, execution));
    return affected.length === 0 ? [] : `${limit}: ${listNames(affected)}.`;
  });
  return [
    ...ofStages,
    ...(hasAny(notifications) ? [`The notifications of the pipeline "${name}" were not sent.`] : []),
    ...(trigger.dryRun === true
      ? ["The trigger's dryRun changed nothing. Orca's optional dry-run module would replace the stages."]
      : []),
    ...raceIn(execution),
  ];
}
