import { matchesJavaPattern, type Reference, references, toPlain } from '@org/expression';
import { isFailure, type StageExecution, type Values } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';
import type { Run } from '../../../runtime/run.ts';
import { buildGraph, type StageGraph } from '../../lint/stage-graph.ts';

/** A stage as its pipeline writes it. */
export interface OutlinedStage {
  readonly index: number;
  readonly refId: string;
  readonly name: string;
  readonly type: string;
  /** What names it alone in `stubs` and `judgments`: its name, or else its refId. */
  readonly key: string;
  readonly settings: Values;
  /** Its `stageEnabled`, as a template. */
  readonly condition: string | undefined;
  /** The expressions that it checks as preconditions, as templates. */
  readonly preconditions: readonly string[];
  /** What all its expressions refer to. */
  readonly references: readonly Reference[];
}

export interface OutlinedParameter {
  readonly name: string;
  /** Empty for free text. */
  readonly options: readonly string[];
  /** Its options. For free text, the values that conditions compare it with, so that their stages are tried. */
  readonly values: readonly string[];
  /** Whether a condition or precondition reads it. */
  readonly steers: boolean;
  readonly default: string | undefined;
  readonly required: boolean;
}

/** The parts of a pipeline at which its runs can part ways. */
export interface Outline {
  readonly stages: readonly OutlinedStage[];
  readonly graph: StageGraph;
  readonly parameters: readonly OutlinedParameter[];
  /** A sample of what each of its declared triggers brings. */
  readonly triggers: readonly Values[];
  /** The stages that a reference names, or that define the variable which it names. */
  sourcesOf(reference: Reference): readonly OutlinedStage[];
}

const mapsIn = (list: unknown): Values[] => (Array.isArray(list) ? list.filter(isValues) : []);

/** The values in a list of `{ value }`, as judgments and parameters have. */
export function optionsIn(list: unknown): string[] {
  return [...new Set(mapsIn(list).flatMap(({ value }) => (value == null ? [] : String(value))))];
}

function templateIn(holder: unknown): string | undefined {
  const text = isValues(holder) ? String(holder.expression ?? '').trim() : '';
  if (text === '') return undefined;
  return text.includes('${') ? text : `\${${text}}`;
}

export function referencesIn(value: unknown): Reference[] {
  if (typeof value === 'string') return value.includes('${') ? references(value) : [];
  return typeof value === 'object' && value !== null ? Object.entries(value).flat().flatMap(referencesIn) : [];
}

function outlineStages(stages: readonly Values[]): OutlinedStage[] {
  const uses = new Map<unknown, number>();
  for (const word of stages.flatMap(({ name, type }) => [name, type])) uses.set(word, (uses.get(word) ?? 0) + 1);

  return stages.map((settings, index) => {
    const refId = String(settings.refId ?? index);
    const name = String(settings.name ?? settings.type);
    const { stageEnabled } = settings;
    const isConditional = isValues(stageEnabled) && String(stageEnabled.type).toLowerCase() === 'expression';
    const condition = isConditional ? templateIn(stageEnabled) : undefined;
    const checks = mapsIn(settings.preconditions);
    const preconditions = checks.flatMap(({ context }) => templateIn(context) ?? []);
    const statusChecks = checks.flatMap(({ context }): Reference[] =>
      isValues(context) && context.stageName
        ? [{ kind: 'stage', name: String(context.stageName), path: ['status'], guarded: false, start: 0, end: 0 }]
        : [],
    );
    return {
      index,
      refId,
      name,
      type: String(settings.type),
      key: uses.get(settings.name) === 1 && settings.name === name && !/\$\{|=/.test(name) ? name : refId,
      settings,
      condition,
      preconditions,
      references: [...referencesIn([settings, condition, preconditions]), ...statusChecks],
    };
  });
}

const LITERAL = String.raw`'((?:[^']|'')*)'`;
const COMPARED_AFTER = new RegExp(String.raw`^\s*(?:[=!]=|eq|ne|\??\.(?:equals\w*|contains|\w+With)\()\s*${LITERAL}`);
const COMPARED_BEFORE = new RegExp(String.raw`${LITERAL}\s*(?:[=!]=|eq|ne|\.equals\w*\()\s*$`);

/** For each parameter that a condition reads, the texts that it is compared with. */
function findComparisons(stages: readonly OutlinedStage[]): Map<string, Set<string>> {
  const compared = new Map<string, Set<string>>();
  for (const written of stages.flatMap((stage) => [stage.condition ?? [], stage.preconditions].flat())) {
    const text = written.replaceAll('"', "'");
    for (const { name, start, end } of references(written).filter(({ kind }) => kind === 'parameter')) {
      const literal = (COMPARED_AFTER.exec(text.slice(end)) ?? COMPARED_BEFORE.exec(text.slice(0, start)))?.[1];
      const texts = compared.get(name) ?? new Set();
      compared.set(name, literal === undefined ? texts : texts.add(literal.replaceAll("''", "'")));
    }
  }
  return compared;
}

function outlineParameter(parameter: Values, comparisons: ReadonlyMap<string, ReadonlySet<string>>): OutlinedParameter {
  const name = String(parameter.name);
  // Deck leaves one empty option behind on a parameter that has none.
  const options =
    parameter.hasOptions === false
      ? []
      : optionsIn(parameter.options).filter((option, _, all) => option !== '' || all.length > 1);
  const preset = parameter.default == null ? undefined : String(parameter.default);
  const compared = comparisons.get(name);
  const switches = compared && /^(true|false)$/.test(preset ?? '') ? ['true', 'false'] : [];
  const values = options.length > 0 ? options : [...new Set([...(compared ?? []), ...switches])];
  return {
    name,
    options,
    values,
    steers: compared !== undefined,
    default: preset,
    required: parameter.required === true,
  };
}

const COMMIT = '0123456789abcdef0123456789abcdef01234567';

/** Text that a filter of a trigger accepts: the usual sample if it does, or else the first way through the pattern. */
function textFor(pattern: unknown, sample: string): string {
  if (typeof pattern !== 'string' || pattern.trim() === '') return sample;
  const spelt = pattern
    .replace(/\(\?[a-z]+\)|\(\?<?[!=][^)]*\)|(?<![[\\])\^|\$$/g, '')
    .replace(/\((?:\?:)?([^()|]*)[^()]*\)\??/g, '$1')
    .replace(/\$?\|.*/s, '')
    .replace(/\[(\\d|\w)[^\]]*\]/g, '$1')
    .replace(/(?<!\\)\.[*+]|\\[dwS]|\[\^[^\]]*\]/g, '1')
    .replace(/(.)\{(\d{1,2})(,\d*)?\}/g, (_all, letter: string, times: string) => letter.repeat(Number(times)))
    .replace(/\\(.)|[*+?]/g, '$1');
  const fits = (text: string): boolean => {
    try {
      return matchesJavaPattern(text, pattern.trim(), { anywhere: false });
    } catch {
      return false;
    }
  };
  return [sample, spelt.replace(/1$/, sample), spelt].find(fits) ?? sample;
}

/** A payload that meets a trigger's constraints. A key may be a JSON path, such as `$.release.tag`. */
function payloadFor(constraints: unknown): Values {
  return Object.entries(isValues(constraints) ? constraints : {}).reduce((payload: Values, [key, pattern]) => {
    const keys = /^\$(\.\w+)+$/.test(key) ? key.split('.').slice(1) : [key];
    const put = (holder: unknown, [first, ...rest]: readonly string[]): unknown => {
      if (first === undefined) return textFor(pattern, '1');
      const own = isValues(holder) ? holder : {};
      return { ...own, [first]: put(own[first], rest) };
    };
    return put(payload, keys) as Values;
  }, {});
}

/** What Echo would add to a trigger of this kind. */
function sampleOf(declared: Values): Values {
  const own = (...keys: string[]): Values =>
    Object.fromEntries(keys.flatMap((key) => (declared[key] == null ? [] : [[key, declared[key]]])));
  const firstOf = (key: string): unknown => [declared[key]].flat()[0];
  switch (declared.type) {
    case 'docker':
      return { ...own('account', 'registry', 'organization', 'repository'), tag: textFor(declared.tag, '1.0.0') };
    case 'git':
      return {
        ...own('source', 'project', 'slug'),
        branch: textFor(declared.branch, 'main'),
        hash: COMMIT,
        action: firstOf('events') ?? 'push',
      };
    case 'jenkins':
    case 'travis':
    case 'wercker':
    case 'concourse': {
      const scm = [{ name: 'origin/main', branch: 'main', sha1: COMMIT }];
      const buildInfo = { name: declared.job, number: 1, url: 'https://ci.example.com/1/', result: 'SUCCESS', scm };
      return { ...own('master', 'job', 'propertyFile'), buildNumber: 1, buildInfo };
    }
    case 'pipeline': {
      const parent = {
        id: 'parent-execution',
        name: 'Parent',
        status: { failed: 'TERMINAL', canceled: 'CANCELED' }[String(firstOf('status'))] ?? 'SUCCEEDED',
        pipelineConfigId: declared.pipeline,
      };
      return {
        parentExecution: {
          ...parent,
          ...own('application'),
          type: 'PIPELINE',
          trigger: { type: 'manual' },
          stages: [],
        },
      };
    }
    case 'webhook':
    case 'pubsub':
      return { ...own('source', 'pubsubSystem', 'subscriptionName'), payload: payloadFor(declared.payloadConstraints) };
    default:
      return own('account', 'artifactName', 'cronExpression');
  }
}

/** A run that a person starts in Deck has the type `manual`, with the data of the trigger that they pick. */
function sampleTriggers(declared: readonly Values[], stages: readonly OutlinedStage[]): Values[] {
  const automatic = declared.filter(({ enabled, type }) => enabled !== false && typeof type === 'string');
  const samples = automatic.map((trigger) => ({ type: trigger.type, ...sampleOf(trigger) }));
  const readsType = stages.some((stage) => stage.references.some(({ path }) => path.includes('type')));
  const picked = automatic[0] ?? declared[0];
  const manual = picked && (samples.length === 0 || readsType) ? [{ type: 'manual', ...sampleOf(picked) }] : [];
  // One of each type shows all that samples can.
  return [...samples, ...manual].filter(
    ({ type }, index, all) => all.findIndex((each) => each.type === type) === index,
  );
}

export function outlineOf(pipeline: Values): Outline {
  const written = toPlain<Values>(pipeline);
  const stages = outlineStages(mapsIn(written.stages));
  const sources = new Map<string, OutlinedStage[]>();
  for (const stage of stages) {
    const variables = mapsIn(stage.settings.variables).map(({ key }) => `name ${String(key)}`);
    for (const id of [`stage ${stage.name}`, `stageRefId ${stage.refId}`, ...variables]) {
      if (!sources.get(id)?.push(stage)) sources.set(id, [stage]);
    }
  }
  const parents = stages.map(({ settings: { requisiteStageRefIds = [] } }) =>
    [requisiteStageRefIds]
      .flat()
      .flatMap((refId) => sources.get(`stageRefId ${String(refId)}`)?.map(({ index }) => index) ?? []),
  );
  const comparisons = findComparisons(stages);
  return {
    stages,
    graph: buildGraph(parents),
    parameters: mapsIn(written.parameterConfig).map((parameter) => outlineParameter(parameter, comparisons)),
    triggers: sampleTriggers(mapsIn(written.triggers), stages),
    sourcesOf: ({ kind, name }) => sources.get(`${kind} ${name}`) ?? [],
  };
}

/** A stage of the pipeline together with what became of it in a run. */
export interface StageInRun {
  readonly stage: OutlinedStage;
  readonly ran: StageExecution;
}

export type RunRecord = Pick<Run, 'execution' | 'events'>;

/** The pipeline's own stages by their ids in a run. */
export function stagesById(outline: Outline, run: RunRecord): Map<string, StageInRun> {
  const byRefId = new Map(outline.stages.map((stage) => [stage.refId, stage]));
  return new Map(
    run.execution.stages.flatMap((ran) => {
      const stage = ran.parentStageId ? undefined : byRefId.get(ran.refId);
      return stage ? [[ran.id, { stage, ran }] as const] : [];
    }),
  );
}

/** The stages that began, in that order. One that its condition skipped did not. */
export function startedStages(outline: Outline, run: RunRecord, stages = stagesById(outline, run)): StageInRun[] {
  const ids = run.events.flatMap((event) => {
    // A stage that fails while it is planned has an end and no start.
    const began = event.type === 'stageStarted' || (event.type === 'stageEnded' && isFailure(event.status));
    return began ? event.stageId : [];
  });
  return [...new Set(ids)].flatMap((id) => stages.get(id) ?? []);
}
