import { quote, unsupported } from '../diagnostics/fault.ts';
import { didYouMean } from '../diagnostics/near-names.ts';
import { listAt, mapAt, mapsAt, valueAt } from '../model/loose-json.ts';
import { contextOf } from '../model/model-methods.ts';
import { ModelObject } from '../model/model-object.ts';
import { stagesOf } from '../model/stage-graph.ts';
import { keysOf, mapOf, mergeMaps } from '../values/maps.ts';
import { inHashOrder, printed } from '../values/object-methods.ts';
import { isMap, type Value, type ValueMap } from '../values/value.ts';
import { helperFault, type HelperFunction, type HelperFunctions } from './helper-function.ts';
import { noSuchStage } from './stages.ts';

const DEPLOY_TYPES = ['deploy', 'createServerGroup', 'cloneServerGroup', 'rollingPush'];
const SERVER_GROUPS = 'deploy.server.groups';

function succeeded(execution: ValueMap, types: readonly string[]): ValueMap[] {
  return stagesOf(execution).filter(({ type, status }) => status === 'SUCCEEDED' && types.includes(printed(type)));
}

function asHashMap(map: ValueMap): ValueMap {
  return mapOf(inHashOrder(Object.entries(map), ([key]) => key));
}

function serverGroupOf(stage: ValueMap, execution: ValueMap): ValueMap[] {
  const context = contextOf(stage, execution);
  const keys = ['region', 'availabilityZones', 'account', 'capacity', 'parentStage', 'deploymentDetails'];
  const seen = mapOf(keys.map((key) => [key, context.get(key) ?? null]));
  const region = seen.region ?? keysOf(mapAt(seen, 'availabilityZones'))[0];
  if (region === undefined) return [];
  const { account = null, capacity = null, parentStage = null } = seen;
  const images = mapsAt(seen, 'deploymentDetails').filter((details) => details.region === region);
  const group = mergeMaps({ account, capacity, parentStage, region }, ...images);
  const [serverGroup] = listAt(context.get(SERVER_GROUPS), printed(region));
  if (serverGroup !== undefined) group.serverGroup = serverGroup;
  group.deployments = mapsAt(stage.context, 'kato.tasks')
    .flatMap((task) => mapsAt(task, 'resultObjects'))
    .flatMap((result) => listAt(result, 'deployments'));
  return [asHashMap(group)];
}

function deployedServerGroups(execution: ValueMap, wanted: Value[]): Value {
  return succeeded(execution, DEPLOY_TYPES)
    .filter((stage) => Object.hasOwn(mapAt(stage, 'context'), SERVER_GROUPS))
    .filter(({ name, id }) => wanted.length === 0 || wanted.some((it) => it === name || it === id))
    .flatMap((stage) => serverGroupOf(stage, execution));
}

function manifestLabelValue(execution: ValueMap, stageName: string, kind: string, label: string): Value {
  if (kind !== 'Deployment' && kind !== 'ReplicaSet') throw helperFault('The kind must be Deployment or ReplicaSet');
  if (!stagesOf(execution).some(({ name }) => name === stageName)) noSuchStage(stageName, execution);
  const stage = succeeded(execution, ['deployManifest']).find(({ name }) => name === stageName);
  if (!stage) throw helperFault(`Stage ${quote(stageName)} is not a Deploy Manifest stage that has succeeded`);
  const manifests = contextOf(stage, execution).get('outputs.manifests');
  const manifest = Array.isArray(manifests) ? manifests.find((each) => valueAt(each, 'kind') === kind) : undefined;
  if (manifest === undefined) throw helperFault(`Stage ${quote(stageName)} deployed no ${kind}`);
  const labels = ['spec', 'template', 'metadata', 'labels'].reduce(mapAt, manifest) as ValueMap;
  const value = valueAt(labels, label);
  if (typeof value === 'string') return value;
  throw helperFault(`The ${kind}'s pod template has no label ${quote(label)}`, didYouMean(label, keysOf(labels)));
}

function cfServiceKey(execution: ValueMap, wanted: string | null): Value {
  const stage = succeeded(execution, ['createServiceKey']).find(({ name, id }) => name === wanted || id === wanted);
  const [task] = mapsAt(stage?.context, 'kato.tasks');
  return asHashMap(mapAt(mapsAt(task, 'resultObjects')[0], 'serviceKey'));
}

function resolvedArtifactBy(key: 'name' | 'type'): HelperFunction {
  function run(execution: ValueMap, wanted: string): Value {
    const expected = mapsAt(execution.trigger, 'resolvedExpectedArtifacts');
    const bound = expected.map(({ boundArtifact }) => boundArtifact ?? null).filter((artifact) => isMap(artifact));
    const found = bound.find((artifact) => artifact[key] === wanted);
    if (found) return new ModelObject('Artifact', found, execution);
    const others = bound.map((artifact) => printed(artifact[key]));
    throw helperFault(`The trigger resolved no artifact with the ${key} ${quote(wanted)}`, didYouMean(wanted, others));
  }
  const description = `The first artifact with this ${key} that the trigger resolved.`;
  return { description, parameters: [key], takesExecution: true, run };
}

export const DEPLOYMENT_FUNCTIONS: HelperFunctions = {
  deployedServerGroups: {
    description: 'The server groups that these deploy stages made, or that all did.',
    parameters: ['stageName...'],
    takesExecution: true,
    run: deployedServerGroups,
  },
  manifestLabelValue: {
    description: 'A label of the pod template of a Deployment or ReplicaSet that a stage deployed.',
    parameters: ['stageName', 'kind', 'label'],
    takesExecution: true,
    run: manifestLabelValue,
  },
  cfServiceKey: {
    description: 'The Cloud Foundry service key that a stage made, or an empty map.',
    parameters: ['stageName'],
    takesExecution: true,
    takes: 'text or null',
    run: cfServiceKey,
  },
  triggerResolvedArtifact: resolvedArtifactBy('name'),
  triggerResolvedArtifactByType: resolvedArtifactBy('type'),
  resolvedArtifacts: {
    description: 'The `artifacts` outputs of all stages, as one list.',
    parameters: [],
    takesExecution: true,
    run: (execution: ValueMap) => stagesOf(execution).flatMap((stage) => listAt(stage.outputs, 'artifacts')),
  },
  fetchReference: {
    description: "An artifact's reference. One in the artifact store (`ref://`) cannot be read here.",
    parameters: ['reference'],
    takes: 'text or null',
    run(reference: string | null) {
      if (reference?.startsWith('ref://')) throw unsupported("Spinnaker's artifact store");
      return reference;
    },
  },
};
