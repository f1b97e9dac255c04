import { engineOf } from '@org/engine';
import type { Values } from '@org/stage-kit';
import { type Finished, type Imitation, listOf } from './imitation.ts';

const PASSED_ON = [
  'package',
  'amiName',
  'amiSuffix',
  'baseLabel',
  'baseOs',
  'storeType',
  'vmType',
  'cloudProvider',
  'cloudProviderType',
];

function pick(values: Values, keys: readonly string[]): Values {
  return Object.fromEntries(keys.filter((key) => values[key] != null).map((key) => [key, values[key]]));
}

function regionsOf(context: Values): string[] {
  const regions = [context.region, ...listOf(context.regions)].filter(Boolean).map(String);
  return regions.length > 0 ? [...new Set(regions)] : ['global'];
}

function makeImage({ call, context, next }: Finished): Values {
  const ami = context.ami ?? context.imageId ?? `ami-${String(next('image') + 1).padStart(8, '0')}`;
  const base = context.amiName || context.package || context.packageName || call.execution.application;
  const suffix = context.amiSuffix || new Date(call.clock.now()).toISOString().replace(/\D/g, '').slice(0, 14);
  return { ami, imageId: ami, imageName: context.imageName ?? `${String(base).split(' ')[0]}-${String(suffix)}` };
}

/** Orca bakes in a stage for each region, and the stage that added those offers their images. */
export const bake: Imitation = {
  parts: (context) =>
    regionsOf(context).map((region) => ({
      type: 'bake',
      name: `Bake in ${region}`,
      context: { ...pick(context, [...PASSED_ON, 'ami', 'imageId', 'imageName']), region },
    })),
  leave(finished) {
    const { id, parentStageId } = finished.call.stage;
    if (parentStageId !== undefined) return { context: makeImage(finished) };
    const parts = engineOf(finished.call).execution.stages.filter(
      (stage) => stage.parentStageId === id && stage.context.ami,
    );
    const deploymentDetails = parts.map(({ context }) =>
      pick(context, [...PASSED_ON, 'ami', 'imageId', 'imageName', 'region']),
    );
    return { outputs: { deploymentDetails } };
  },
};

export const findImage: Imitation = {
  leave(finished) {
    const details = regionsOf(finished.context).map((region) => ({ ...makeImage(finished), region }));
    return { context: { amiDetails: details }, outputs: { deploymentDetails: details } };
  },
};
