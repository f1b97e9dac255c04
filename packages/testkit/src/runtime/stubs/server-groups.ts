import { engineOf } from '@org/engine';
import { isMap, keysOf } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { type Imitation, listOf } from './imitation.ts';

function regionOf({ region, availabilityZones }: Values): string | undefined {
  if (typeof region === 'string' && region !== '') return region;
  return isMap(availabilityZones) ? keysOf(availabilityZones)[0] : undefined;
}

/** `app`, `app-stack`, `app-stack-detail` or `app--detail`. */
function clusterName(context: Values, application: string): string {
  const parts = [context.application ?? application, context.stack, context.freeFormDetails];
  return parts
    .map((part) => String(part ?? ''))
    .join('-')
    .replace(/-+$/, '');
}

/** `deployedServerGroups` is read from the contexts of stages such as this. */
export const createServerGroup: Imitation = {
  leave({ call, context, next }) {
    const engine = engineOf(call);
    const region = regionOf(context) ?? 'default';
    const account = context.account ?? context.credentials;
    const cluster = clusterName(context, engine.execution.application);
    const version = String(next(`${String(account)}/${region}/${cluster}`) % 1000).padStart(3, '0');
    const deploymentDetails = context.deploymentDetails ?? engine.inherited('deploymentDetails')[0];
    const serverGroups = { [region]: [`${cluster}-v${version}`] };
    return {
      context: { region, deploymentDetails, 'deploy.account.name': account, 'deploy.server.groups': serverGroups },
    };
  },
};

export const deploy: Imitation = {
  parts(context) {
    const clusters = [context.cluster, ...listOf(context.clusters)].filter((cluster) => isMap(cluster));
    return (clusters.length > 0 ? clusters : [context].filter(regionOf)).map((cluster) => ({
      type: 'createServerGroup',
      name: `Deploy in ${regionOf(cluster) ?? 'default'}`,
      context: {
        ...cluster,
        account: cluster.account ?? cluster.credentials ?? context.account ?? context.credentials,
      },
    }));
  },
};
