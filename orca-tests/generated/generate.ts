import type { Values } from '@org/stage-kit';

/** A pipeline with everything that both engines need to run it. */
export interface GeneratedCase {
  readonly seed: number;
  readonly pipeline: Values;
  readonly trigger: Values;
  /** The pipelines that its `pipeline` stages start, by id. */
  readonly children: Readonly<Record<string, Values>>;
  /** The refId of a stage to restart after the pipeline has ended, if that stage ran. */
  readonly restart?: string;
}

/** Seeded choices. */
export class Dice {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed + 1, 0x9e3779b1) | 1;
  }

  /** A whole number from 0 up to, but not including, `limit`. */
  below(limit: number): number {
    this.#state ^= this.#state << 13;
    this.#state ^= this.#state >>> 17;
    this.#state ^= this.#state << 5;
    return Math.floor(((this.#state >>> 0) / 2 ** 32) * limit);
  }

  chance(percent: number): boolean {
    return this.below(100) < percent;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }

  some<Item>(items: readonly Item[], percent: number): Item[] {
    return items.filter(() => this.chance(percent));
  }

  times<Item>(least: number, most: number, make: (index: number) => Item): Item[] {
    return Array.from({ length: least + this.below(most - least + 1) }, (_, index) => make(index));
  }
}

const VARIABLES = ['tag', 'count', 'region', 'ready'];

const ARTIFACTS: readonly Values[] = [
  { type: 'docker/image', name: 'example.com/web', version: '7', reference: 'example.com/web:7' },
  { type: 'docker/image', name: 'example.com/worker', reference: 'example.com/worker:7' },
  { type: 'github/file', name: 'k8s/web(prod).yml', version: 'main', reference: 'https://example.com/web.yml' },
  { type: 's3/object', name: 'web-1.4+5.tgz', location: 'eu-west-1', reference: 's3://charts/web-1.4+5.tgz' },
];

const PATTERNS: readonly Values[] = [
  { type: 'docker/image', name: 'example.com/web' },
  { type: 'docker/image', name: 'example.com/web' },
  { type: 'docker/image' },
  { type: 'docker/image', name: '(?i)EXAMPLE.com/worker' },
  { type: '.*/file', name: 'k8s/web(prod).yml' },
  { type: 'github/file', name: '\\Qk8s/web(prod)\\E.*', version: 'main|master' },
  { name: 'web-\\p{Digit}.*+', location: 'eu-.*' },
  { type: 's3/object', reference: 's3://charts/.*' },
  { type: 's3/object', name: '{chart}.tgz' },
  { type: 'helm/chart' },
];

function expectedArtifact(dice: Dice, id: string): Values {
  const fallback = {
    type: 'http/file',
    name: 'fallback',
    reference: dice.pick(['fallback:1', "v:${parameters['env']}"]),
  };
  return {
    id,
    matchArtifact: dice.pick(PATTERNS),
    ...(dice.chance(65) && { useDefaultArtifact: dice.chance(85), defaultArtifact: fallback }),
  };
}

/** Text or an expression. It reads only stages that have ended, so its value does not depend on a race. */
function value(dice: Dice, upstream: readonly string[]): unknown {
  const name = dice.pick(VARIABLES);
  const stage = upstream.length > 0 ? `#stage('${dice.pick(upstream)}')` : "#stage('Nowhere')";
  return dice.pick<unknown>([
    'v1',
    dice.below(5),
    dice.chance(50),
    `\${${dice.below(9)} + 1}`,
    '${parameters.env}',
    "${parameters['size'] ?: 'small'}",
    '${trigger.artifacts.size()}',
    '${trigger.artifacts.![reference]}',
    `\${${name}}`,
    `\${${name} ?: 'none'}`,
    `\${${name} + '-x'}`,
    `\${parameters.env}/\${${name}}`,
    `\${${stage}.status.toString()}`,
    `\${${stage}.outputs['${name}']}`,
    `\${${stage}.context.label}`,
    "${ {'a', 'b'}.size() }",
    { inner: `\${${name}}` },
  ]);
}

function condition(dice: Dice, upstream: readonly string[]): string {
  const name = dice.pick(VARIABLES);
  const status = dice.pick(['SUCCEEDED', 'SUCCEEDED', 'SKIPPED', 'FAILED_CONTINUE']);
  const expression = dice.pick([
    'true',
    'true',
    'false',
    "parameters.env == 'prod'",
    "parameters['size'] != 'large'",
    `${name} != null`,
    name,
    upstream.length > 0 ? `#stage('${dice.pick(upstream)}').status.toString() == '${status}'` : '1 < 2',
  ]);
  return dice.chance(60) ? `\${${expression}}` : expression;
}

interface Plot {
  readonly dice: Dice;
  readonly id: string;
  /** Absent in a child, which starts none of its own. */
  readonly children?: Record<string, Values>;
}

function childStage({ dice, id }: Plot, children: Record<string, Values>, upstream: readonly string[]): Values {
  const childId = `${id}-child-${Object.keys(children).length}`;
  children[childId] = {
    ...generatePipeline({ dice, id: childId }, 1),
    parameterConfig: dice.some(
      [
        { name: 'env', default: 'dev' },
        { name: 'size', default: 'large' },
      ],
      50,
    ),
    triggers: dice.chance(20) ? [{ type: 'pipeline', pipeline: id, expectedArtifactIds: ['wanted-0'] }] : [],
  };
  return {
    type: 'pipeline',
    application: childId,
    pipeline: childId,
    waitForCompletion: dice.chance(90),
    pipelineParameters: {
      env: dice.pick(['qa', '${parameters.env}']),
      ...(dice.chance(70) && { size: value(dice, upstream) }),
    },
    ...(dice.chance(15) && { skipDownstreamOutput: true }),
    ...(dice.chance(50) && { expectedArtifacts: dice.times(1, 2, (index) => expectedArtifact(dice, `made-${index}`)) }),
  };
}

function work(plot: Plot, upstream: readonly string[]): Values {
  const { dice, children } = plot;
  const roll = dice.below(100);
  if (roll < 40) {
    const variables = dice.times(1, 3, () => ({ key: dice.pick(VARIABLES), value: value(dice, upstream) }));
    const produced = dice.chance(20) ? [{ key: 'artifacts', value: dice.some(ARTIFACTS, 40) }] : [];
    return { type: 'evaluateVariables', variables: [...variables, ...produced] };
  }
  if (roll < 65) {
    const precondition = (): Values =>
      upstream.length > 0 && dice.chance(25)
        ? { type: 'stageStatus', context: { stageName: dice.pick(upstream), stageStatus: 'SUCCEEDED' } }
        : { type: 'expression', context: { expression: condition(dice, upstream) } };
    return { type: 'checkPreconditions', preconditions: dice.times(1, 2, precondition) };
  }
  if (roll < 77 && children) return childStage(plot, children, upstream);
  return roll < 90 ? { type: 'wait', waitTime: dice.pick([0, 0, 0, '${1 - 1}', 'soon']) } : { type: 'noop' };
}

const IGNORE = { failPipeline: false, continuePipeline: true };
const HALT_BRANCH = { failPipeline: false, continuePipeline: false };
const HALT_BRANCH_THEN_FAIL = { ...HALT_BRANCH, completeOtherBranchesThenFail: true };

/** A stage that halts the pipeline races with any that runs beside it, so only one that runs alone may do so. */
function failureOptions(dice: Dice, runsAlone: boolean): Values {
  const mild = [IGNORE, IGNORE, IGNORE, HALT_BRANCH, HALT_BRANCH_THEN_FAIL];
  return dice.pick<Values>(runsAlone ? [...mild, {}, {}, { ...IGNORE, failOnFailedExpressions: true }] : mild);
}

/** Each section is a random graph, followed by one stage that waits for all of it. */
function generateStages(plot: Plot, sections: number): Values[] {
  const { dice } = plot;
  const stages: Values[] = [];
  const ancestors = new Map<string, string[]>();

  function add(requisites: readonly string[], runsAlone: boolean): string {
    const refId = String(stages.length + 1);
    const all = [...new Set(requisites.flatMap((each) => [each, ...(ancestors.get(each) ?? [])]))];
    ancestors.set(refId, all);
    const upstream = all.map((each) => `Stage ${each}`);
    const settings = work(plot, upstream);
    // Spinnaker 1.36 leaves the first variable unevaluated when another setting of the stage fails. 2026.2.3 does not.
    const hasLabel = settings.type !== 'evaluateVariables' && dice.chance(70);
    stages.push({
      refId,
      name: `Stage ${refId}`,
      requisiteStageRefIds: requisites,
      ...settings,
      ...failureOptions(dice, runsAlone),
      ...(hasLabel && { label: value(dice, upstream) }),
      ...(dice.chance(20) && { stageEnabled: { type: 'expression', expression: condition(dice, upstream) } }),
    });
    return refId;
  }

  let last: string[] = [];
  for (let section = 0; section < sections; section++) {
    const members: string[] = [];
    dice.times(0, 3, () => {
      const within = dice.some(members, 35);
      members.push(add(within.length > 0 ? within : last, false));
    });
    last = [add(members.length > 0 ? members : last, true)];
  }
  return stages;
}

function generatePipeline(plot: Plot, sections: number): Values {
  const { dice, id } = plot;
  return {
    id,
    application: id,
    name: id,
    spelEvaluator: dice.pick(['v3', 'v4']),
    expectedArtifacts: dice.chance(50) ? dice.times(1, 2, (index) => expectedArtifact(dice, `wanted-${index}`)) : [],
    stages: generateStages(plot, sections),
  };
}

/** The same seed always returns the same case. */
export function generateCase(seed: number): GeneratedCase {
  const dice = new Dice(seed);
  const children = {};
  const pipeline = generatePipeline({ dice, id: `generated-${seed}`, children }, 1 + dice.below(3));
  const trigger = {
    type: 'webhook',
    user: 'ci@example.com',
    parameters: { env: dice.pick(['qa', 'prod']), ...(dice.chance(50) && { size: dice.pick(['large', '']) }) },
    artifacts: dice.some(ARTIFACTS, 50),
    expectedArtifactIds: dice.some(['wanted-0', 'wanted-1'], 35),
  };
  const restart = dice.chance(35) ? String(dice.pick(pipeline.stages as Values[]).refId) : undefined;
  return { seed, pipeline, trigger, children, restart };
}
