import { isMap } from '@org/expression';
import type { Values } from '@org/stage-kit';
import {
  artifactsIn,
  checkManifest,
  checkRequiredArtifacts,
  checkScalars,
  deployManifests,
  mayCreate,
  readManifests,
  requiredArtifactsOf,
} from './manifests.ts';
import {
  type FieldCase,
  inContextAndOutputs,
  isUnresolved,
  listOf,
  mapsOf,
  type SettingProblem,
  type StageResults,
  type StageType,
  type StubbedStage,
} from './stage-type.ts';

const RENDERERS = ['HELM2', 'HELM3', 'HELMFILE', 'KUSTOMIZE', 'KUSTOMIZE4'];

/** For each stage that takes a manifest from its own text or from an artifact. */
export const MANIFEST_SOURCE: FieldCase = {
  kinds: {
    source: ['text', 'artifact'],
    manifests: 'list',
    manifestArtifact: 'map',
    requiredArtifactIds: 'list',
    requiredArtifacts: 'list',
    skipExpressionEvaluation: 'boolean',
  },
  artifacts: [{ id: 'requiredArtifactIds[]', optional: true }],
  cases: [
    {
      when: { source: ['artifact'] },
      artifacts: [
        {
          id: 'manifestArtifactId',
          inline: 'manifestArtifact',
          account: 'manifestArtifactAccount',
          needsAccount: true,
        },
      ],
    },
    { in: 'requiredArtifacts[]', artifacts: [{ id: 'expectedArtifactId', inline: 'artifact', optional: true }] },
  ],
};

export const MANIFEST: FieldCase = { required: ['apiVersion', 'kind'], check: checkManifest };

function* checkManifestName({ manifestName: name }: Values): Iterable<SettingProblem> {
  if (typeof name !== 'string' || name === '' || isUnresolved(name) || /^\S+ \S+$/.test(name)) return;
  const message = `has "${name}" as "manifestName", which must be a kind and a name, such as "deployment web".`;
  yield { rule: 'invalid-field', severity: 'error', path: ['manifestName'], message };
}

/** For each stage that acts on resources that are already deployed. A cluster-wide resource has no `location`. */
const SELECTOR: FieldCase = {
  required: ['account|credentials'],
  recommended: ['location'],
  cases: [
    {
      when: { mode: ['dynamic'] },
      required: ['kind', 'cluster', 'criteria', 'app'],
      kinds: { criteria: ['oldest', 'newest', 'second_newest', 'largest', 'smallest'] },
    },
    { when: { mode: ['static'] }, required: ['manifestName'], check: checkManifestName },
    { when: { mode: ['label'] }, recommended: ['kinds'], kinds: { kinds: 'list', labelSelectors: 'map' } },
    { when: { mode: [undefined] }, required: ['manifestName|criteria|kinds|labelSelectors'] },
  ],
};

/** Without it, Orca sends the operation to AWS. A `bakeManifest` stage outputs one. */
const PROVIDER = { inherits: ['cloudProvider'], required: ['cloudProvider'] };

/** The resource that a stage selects. Orca looks up one that is given by `criteria`, and stores its name. */
function selectTarget({ context }: StubbedStage): { kind: string; name: string; found: Values } {
  if (!context.criteria) {
    const [kind = '', name = ''] = String(context.manifestName ?? '').split(' ');
    return { kind, name, found: {} };
  }
  const kind = String(context.kind);
  const name = `${String(context.cluster).split(' ').at(-1)}${kind === 'replicaSet' ? '-v000' : ''}`;
  return { kind, name, found: { manifestName: `${kind} ${name}` } };
}

/** A plausible resource in a cluster. A workload runs one replica of one image. */
function manifestOf(kind: string, name: string, namespace: unknown): Values {
  const containers = [{ name, image: `registry.example.com/${name}:1` }];
  const isWorkload = /^(deployment|replicaSet|statefulSet|daemonSet)$/i.test(kind);
  return {
    kind: kind.replace(/^./, (letter) => letter.toUpperCase()),
    metadata: { name, namespace, labels: {}, annotations: {} },
    spec: isWorkload ? { replicas: 1, template: { spec: { containers } } } : {},
    status: {},
  };
}

function updateResults(stage: StubbedStage): StageResults {
  const { account, location } = stage.context;
  const { kind, name, found } = selectTarget(stage);
  const context = {
    ...found,
    'manifest.account.name': account,
    'manifest.name': `${kind} ${name}`,
    'manifest.location': location,
    'outputs.manifestNamesByNamespace': { [String(location ?? '_')]: [`${kind} ${name}`] },
  };
  return { context, outputs: found };
}

/** What Orca stores of Clouddriver's reply to a patch or a deletion. */
function changeResults(stage: StubbedStage, patches?: Values[]): StageResults {
  const { account, location } = stage.context;
  const { kind, name, found } = selectTarget(stage);
  const outputs = {
    ...found,
    ...(patches && { manifests: patches }),
    'outputs.manifests': patches ? [manifestOf(kind, name, location)] : [],
    'outputs.manifestNamesByNamespace': name === '' ? {} : { [String(location ?? '')]: [`${kind} ${name}`] },
    'outputs.boundArtifacts': [],
    'outputs.createdArtifacts': [],
    artifacts: [],
  };
  return { context: { ...outputs, 'deploy.account.name': account }, outputs };
}

/** What Orca stores once the manifests that it deployed are stable. */
function stabilityOf(deployed: Values): Values {
  const names = Object.entries(deployed['outputs.manifestNamesByNamespace'] as Record<string, string[]>);
  const stableManifests = names.flatMap(([location, all]) => all.map((manifestName) => ({ manifestName, location })));
  return { stableManifests, failedManifests: [], messages: [] };
}

const update: StageType = { ...PROVIDER, cases: [SELECTOR], onSuccess: updateResults };

async function resolveSources(
  stage: StubbedStage,
): Promise<{ manifests: Values[]; requiredArtifacts: Values[]; optionalArtifacts: Values[] }> {
  const requiredArtifacts = requiredArtifactsOf(stage.context, stage.artifactOf).map(({ artifact }) => artifact);
  return { manifests: await readManifests(stage), requiredArtifacts, optionalArtifacts: stage.visibleArtifacts() };
}

const deployManifest: StageType = {
  inherits: PROVIDER.inherits,
  required: ['account', 'source', 'cloudProvider', 'moniker'],
  kinds: {
    moniker: 'map',
    trafficManagement: 'map',
    'trafficManagement.enabled': 'boolean',
    'trafficManagement.options.strategy': ['redblack', 'bluegreen', 'highlander', 'none'],
  },
  cases: [
    MANIFEST_SOURCE,
    { when: { source: ['text'] }, required: ['manifests'], cases: [{ in: 'manifests[]', ...MANIFEST }] },
    { when: { 'trafficManagement.enabled': ['true'] }, recommended: ['trafficManagement.options.services'] },
  ],
  check: checkRequiredArtifacts,
  binds: 'own',
  mayProduce: mayCreate,
  noOutput: 'noOutput',
  unevaluated: ['manifests', 'outputs.manifests'],
  async onSuccess(stage) {
    const { context, name, isV4 } = stage;
    if (context.source !== 'artifact' && context.skipExpressionEvaluation === true && !isV4)
      stage.note(
        `The manifests of "${name}" were evaluated: for inline ones, skipExpressionEvaluation needs "spelEvaluator": "v4".`,
      );
    const sources = await resolveSources(stage);
    const offered = [...sources.requiredArtifacts, ...sources.optionalArtifacts];
    const outputs = { ...sources, ...deployManifests(sources.manifests, offered, stage) };
    return { context: { ...outputs, ...stabilityOf(outputs), 'deploy.account.name': context.account }, outputs };
  },
  onFailure: async (stage) => inContextAndOutputs(await resolveSources(stage)),
};

const patchManifest: StageType = {
  inherits: PROVIDER.inherits,
  required: ['source', 'cloudProvider'],
  kinds: { 'options.mergeStrategy': ['strategic', 'json', 'merge'] },
  cases: [
    SELECTOR,
    MANIFEST_SOURCE,
    { when: { source: ['text'] }, required: ['patchBody'], cases: [{ in: 'patchBody[]', check: checkScalars }] },
  ],
  *check({ source, patchBody, options }) {
    if (source !== 'text' || listOf(patchBody).length < 2 || (isMap(options) && options.mergeStrategy === 'json'))
      return;
    const message = 'has several patches in "patchBody", which only the mergeStrategy "json" allows.';
    yield { rule: 'invalid-field', severity: 'error', path: ['patchBody'], message };
  },
  binds: 'own',
  onSuccess: (stage) => changeResults(stage, mapsOf([stage.context.patchBody])),
};

const findArtifactsFromResource: StageType = {
  cases: [{ ...SELECTOR, required: ['account|credentials', 'location'], recommended: [] }],
  binds: 'own',
  onSuccess(stage) {
    const { kind, name, found } = selectTarget(stage);
    const given = stage.given.manifest;
    const manifest = isMap(given) ? given : manifestOf(kind, name, stage.context.location);
    return inContextAndOutputs({ ...found, manifest, artifacts: artifactsIn(manifest) });
  },
};

const BAKE_INPUT: FieldCase = { artifacts: [{ id: 'id', inline: 'artifact', account: 'account', needsAccount: true }] };

/** A bake renders its input artifacts into exactly one embedded artifact. */
function bake(cloudProvider: string, own: StageType): StageType {
  return {
    kinds: { inputArtifacts: 'list', expectedArtifacts: 'list', overrides: 'map' },
    ...own,
    cases: [{ in: 'inputArtifacts[]', ...BAKE_INPUT }, { check: checkBakedArtifact }, ...(own.cases ?? [])],
    binds: 'own',
    mayProduce: () => false,
    onSuccess({ context }) {
      const name = matchOf(context)?.name;
      const reference = btoa('# The contents are unknown, because the bake was stubbed.\n');
      return inContextAndOutputs({ artifacts: [{ type: 'embedded/base64', name, reference }], cloudProvider });
    },
  };
}

function matchOf({ expectedArtifacts }: Values): Values | undefined {
  const match = mapsOf(expectedArtifacts)[0]?.matchArtifact;
  return isMap(match) ? match : undefined;
}

function* checkBakedArtifact(settings: Values): Iterable<SettingProblem> {
  if (isUnresolved(settings.expectedArtifacts)) return;
  const { length } = listOf(settings.expectedArtifacts);
  const type = matchOf(settings)?.type;
  const problem = { rule: 'invalid-field', severity: 'error', path: ['expectedArtifacts'] } as const;
  if (length !== 1)
    yield {
      ...problem,
      message: `has ${length} entries in "expectedArtifacts", but a bake must produce exactly one artifact.`,
    };
  else if (typeof type === 'string' && /^[\w/]+$/.test(type) && !type.endsWith('/base64'))
    yield {
      ...problem,
      severity: 'warning',
      message: `expects a ${type} artifact, but a bake produces embedded/base64.`,
    };
}

const bakeManifest = bake('kubernetes', {
  required: ['templateRenderer', 'inputArtifacts|inputArtifact'],
  cases: [
    { when: { templateRenderer: ['HELM2', 'HELM3'] }, recommended: ['outputName'] },
    {
      when: { inputArtifacts: [undefined] },
      cases: [{ in: 'inputArtifact', ...BAKE_INPUT }],
    },
  ],
  *check({ templateRenderer: renderer }) {
    if (!renderer || isUnresolved(renderer) || RENDERERS.includes(String(renderer).toUpperCase())) return;
    const message = `has "${String(renderer)}" as "templateRenderer", which must be one of ${RENDERERS.join(', ')}.`;
    yield { rule: 'invalid-field', severity: 'error', path: ['templateRenderer'], message };
  },
});

const bakeCloudFoundryManifest = bake('cloudfoundry', {
  required: ['inputArtifacts', 'outputName'],
  *check(settings) {
    const { inputArtifacts, outputName } = settings;
    const name = matchOf(settings)?.name;
    const problem = { rule: 'invalid-field', severity: 'error' } as const;
    if (listOf(inputArtifacts).length === 1)
      yield {
        ...problem,
        path: ['inputArtifacts'],
        message: 'needs a template and a variables file in "inputArtifacts".',
      };
    if (outputName && name !== undefined && name !== outputName && !isUnresolved(name) && !isUnresolved(outputName))
      yield {
        ...problem,
        path: ['outputName'],
        message: 'must have the name of its expected artifact as "outputName".',
      };
  },
});

/** The stages that bake, deploy and change manifests. */
export const KUBERNETES_STAGES: Readonly<Record<string, StageType>> = {
  bakeManifest,
  bakeCloudFoundryManifest,
  deployManifest,
  deployCloudrunManifest: {
    required: ['account', 'source'],
    cases: [MANIFEST_SOURCE, { when: { source: ['text'] }, required: ['manifests'] }],
    binds: 'own',
    noOutput: 'noOutput',
    unevaluated: deployManifest.unevaluated,
    onSuccess: async (stage) => inContextAndOutputs(await resolveSources(stage)),
  },
  patchManifest,
  findArtifactsFromResource,
  deleteManifest: { ...update, onSuccess: (stage) => changeResults(stage) },
  disableManifest: update,
  enableManifest: update,
  pauseRolloutManifest: update,
  resumeRolloutManifest: update,
  rollingRestartManifest: update,
  scaleManifest: { ...update, required: ['replicas', 'cloudProvider'], kinds: { replicas: 'integer' } },
  undoRolloutManifest: {
    ...update,
    required: ['numRevisionsBack|revision', 'cloudProvider'],
    kinds: { numRevisionsBack: 'integer', revision: 'integer' },
  },
};
