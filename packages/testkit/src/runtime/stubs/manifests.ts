import { engineOf } from '@org/engine';
import { isMap, mergeMaps, parseYaml } from '@org/expression';
import type { Values } from '@org/stage-kit';
import { type Finished, type Imitation, inContextAndOutputs, listOf } from './imitation.ts';

const MANIFEST_KEYS = ['manifests', 'outputs.manifests'];

function mapsIn(value: unknown): Values[] {
  return listOf(value)
    .flat(Infinity)
    .filter((item) => isMap(item));
}

function artifactOf({ call, context }: Finished): Values | undefined {
  const engine = engineOf(call);
  const lists = [...engine.inherited('resolvedExpectedArtifacts'), engine.execution.trigger.resolvedExpectedArtifacts];
  const artifact =
    mapsIn(lists).find(({ id }) => id === context.manifestArtifactId)?.boundArtifact ?? context.manifestArtifact;
  return isMap(artifact) ? artifact : undefined;
}

/** Only an embedded artifact brings its contents along. */
async function fromArtifact(finished: Finished): Promise<Values[] | undefined> {
  const { type, reference } = artifactOf(finished) ?? {};
  if (type !== 'embedded/base64' || typeof reference !== 'string') return undefined;
  const documents = Buffer.from(reference, 'base64')
    .toString()
    .split(/^---.*$/m);
  const manifests = mapsIn(documents.map((text) => parseYaml(text)));
  if (finished.context.skipExpressionEvaluation === true) return manifests;
  return mapsIn((await engineOf(finished.call).evaluate({ manifests })).result.manifests);
}

function identify(
  { kind, metadata }: Values,
  { namespaceOverride }: Values,
): { kind: string; name: string; namespace: string } {
  const { name = '', namespace = 'default' } = isMap(metadata) ? metadata : {};
  const camelCased = String(kind).replace(/^./, (letter) => letter.toLowerCase());
  return { kind: camelCased, name: String(name), namespace: String(namespaceOverride || namespace) };
}

function deployed(given: Values[], context: Values): Values {
  const names = new Map<string, string[]>();
  const artifacts: Values[] = [];
  const manifests = given.map((manifest) => {
    const { kind, name, namespace } = identify(manifest, context);
    names.set(namespace, [...(names.get(namespace) ?? []), `${kind} ${name}`]);
    artifacts.push({
      type: `kubernetes/${kind}`,
      name,
      reference: name,
      location: namespace,
      metadata: { account: context.account },
    });
    const metadata = mergeMaps<unknown>(isMap(manifest.metadata) ? manifest.metadata : {}, { namespace });
    return context.namespaceOverride ? mergeMaps<unknown>(manifest, { metadata }) : manifest;
  });
  return {
    'outputs.manifests': manifests,
    'outputs.manifestNamesByNamespace': Object.fromEntries(names),
    'outputs.createdArtifacts': artifacts,
    artifacts,
  };
}

export const deployManifest: Imitation = {
  async evaluateContext(context, evaluate) {
    const spared = context.skipExpressionEvaluation === true ? MANIFEST_KEYS.filter((key) => key in context) : [];
    const { result } = await evaluate(mergeMaps<unknown>(context, ...spared.map((key) => ({ [key]: [] }))));
    return mergeMaps(result, ...spared.map((key) => ({ [key]: context[key] })));
  },
  async leave(finished) {
    const { call, context, note } = finished;
    const isInline = context.source !== 'artifact';
    if (isInline && context.skipExpressionEvaluation === true && call.execution.spelEvaluator?.toLowerCase() !== 'v4') {
      note(
        `The manifests of "${call.stage.name}" were evaluated: for inline ones, skipExpressionEvaluation needs "spelEvaluator": "v4".`,
      );
    }
    const manifests = (isInline ? undefined : await fromArtifact(finished)) ?? mapsIn(context.manifests);
    const results = inContextAndOutputs(deployed(manifests, context));
    return { ...results, context: { manifests, ...results.context } };
  },
};
