import { isDeepStrictEqual } from 'node:util';
import { isFailure, type Values } from '@org/stage-kit';
import type { Run } from '../../../runtime/run.ts';
import type { Scenario } from '../../../scenarios/scenario.ts';
import { optionsIn, type Outline, type OutlinedStage, type StageInRun } from './outline.ts';

type StageName = Pick<OutlinedStage, 'index' | 'key' | 'name'>;

/** One way in which a path leaves the scenario that it starts from. */
export type Choice =
  | { readonly kind: 'parameter'; readonly name: string; readonly value: string }
  /** With no option, the judgment just continues. */
  | { readonly kind: 'continue'; readonly stage: StageName; readonly option?: string }
  | { readonly kind: 'stop' | 'fail'; readonly stage: StageName };

/** A scenario, by its index, and how a run leaves it. It is plain data, so that another thread can run it. */
export interface Path {
  readonly start: number;
  /** A sample of one of the pipeline's triggers, where the scenario has no trigger of its own. */
  readonly trigger?: Values;
  readonly choices: readonly Choice[];
}

/** A place at which a run could have gone another way. */
export interface Fork {
  /** The same for every run of the pipeline. */
  readonly id: string;
  /** The ways that this run did not take. */
  readonly others: readonly Choice[];
}

export const isChosenFailure = ({ kind }: Choice): boolean => kind === 'stop' || kind === 'fail';
const forkIdOf = (choice: Choice): string =>
  choice.kind === 'parameter' ? `parameter ${choice.name}` : `stage ${choice.stage.index}`;

/** `1` passes for text and for a number. */
const sampleFor = (name: string): string => (/(ur[il]|endpoint)$/i.test(name) ? 'https://example.com/' : '1');

/** A path's choices, after a value for each required parameter that lacks one: nobody could start the pipeline so. */
export function withRequired({ parameters }: Outline, start: Scenario, path: Path): Path {
  const given = scenarioOf(start, path);
  const filled = parameters
    .filter(
      ({ name, required, default: preset }) =>
        required && !preset && (given.parameters?.[name] ?? given.trigger?.parameters?.[name]) === undefined,
    )
    .map(({ name, options }): Choice => ({ kind: 'parameter', name, value: options[0] ?? sampleFor(name) }));
  return { ...path, choices: [...filled, ...path.choices] };
}

function applyChoice(scenario: Scenario, choice: Choice): Scenario {
  if (choice.kind === 'parameter')
    return { ...scenario, parameters: { ...scenario.parameters, [choice.name]: choice.value } };
  const { key } = choice.stage;
  if (choice.kind === 'fail') return { ...scenario, stubs: { ...scenario.stubs, [key]: { status: 'TERMINAL' } } };
  const judgment = choice.kind === 'continue' ? (choice.option ?? 'continue') : { decision: 'stop' as const };
  return { ...scenario, judgments: { ...scenario.judgments, [key]: judgment } };
}

/** The scenario that takes a path. What was expected of the original no longer holds. */
export function scenarioOf(start: Scenario, { trigger, choices }: Path): Scenario {
  return choices.reduce(applyChoice, { ...start, ...(trigger && { trigger }), expect: undefined });
}

function describeChoice(choice: Choice): string {
  if (choice.kind === 'parameter') return `The parameter "${choice.name}" is ${JSON.stringify(choice.value)}.`;
  const stage = `"${choice.stage.name}"`;
  if (choice.kind !== 'continue') return choice.kind === 'stop' ? `Someone stops ${stage}.` : `${stage} fails.`;
  return choice.option === undefined
    ? `Someone lets ${stage} continue.`
    : `Someone chooses ${JSON.stringify(choice.option)} at ${stage}.`;
}

/** A path as the first steps of a finding. */
export function describePath({ name }: Scenario, { trigger, choices }: Path): string[] {
  const how = [
    trigger && ` from a ${String(trigger.type)} trigger`,
    name !== undefined && ` as in the scenario "${name}"`,
  ];
  return [`The pipeline starts${how.filter(Boolean).join('')}.`, ...choices.map(describeChoice)];
}

/** A path as arguments of `testkit run`. */
export function argumentsOf({ trigger, choices }: Path): string[] {
  const flags = choices.flatMap((choice) => {
    if (choice.kind === 'parameter') return ['--param', `${choice.name}=${choice.value}`];
    if (choice.kind === 'continue') return ['--judge', `${choice.stage.key}=${choice.option ?? 'continue'}`];
    return [choice.kind === 'stop' ? '--reject' : '--fail', choice.stage.key];
  });
  return [...(trigger ? ['--trigger', JSON.stringify(trigger)] : []), ...flags];
}

/** Any other failure halts the pipeline, so that nothing new can follow it. */
function toleratesFailure({ continuePipeline, failPipeline }: Values): boolean {
  return (
    (continuePipeline != null && String(continuePipeline) !== 'false') ||
    (failPipeline != null && String(failPipeline) !== 'true')
  );
}

function otherEndings({ stage: { index, key, name, type }, ran: { context, status } }: StageInRun): Choice[] {
  const stage = { index, key, name };
  if (type !== 'manualJudgment') {
    // Its conditions decide how a check of preconditions ends, and the search varies what those read.
    return type !== 'checkPreconditions' && !isFailure(status) && toleratesFailure(context)
      ? [{ kind: 'fail', stage }]
      : [];
  }
  const { judgmentStatus, judgmentInput } = context;
  const options = optionsIn(context.judgmentInputs);
  const wasChosen = (option?: string): boolean =>
    judgmentStatus === 'continue' && (option === undefined || option === String(judgmentInput));
  const choices = (options.length > 0 ? options : [undefined])
    .filter((option) => !wasChosen(option))
    .map((option): Choice => ({ kind: 'continue', stage, option }));
  return judgmentStatus !== 'stop' && toleratesFailure(context) ? [...choices, { kind: 'stop', stage }] : choices;
}

/** A run's forks: the parameters, then the stages in the order in which they began. */
export function forksOf({ parameters }: Outline, run: Run, started: readonly StageInRun[]): Fork[] {
  const given = run.execution.trigger.parameters;
  const ofParameters = parameters.map(({ name, values }) => ({
    id: `parameter ${name}`,
    others: values
      .filter((value) => value !== String(given?.[name]))
      .map((value): Choice => ({ kind: 'parameter', name, value })),
  }));
  const ofStages = started
    .filter(({ stage, ran }) => stage.type === 'manualJudgment' || toleratesFailure(ran.context))
    .map((each) => ({ id: `stage ${each.stage.index}`, others: otherEndings(each) }));
  return [...ofParameters, ...ofStages];
}

/** Types whose outputs are nothing but the variables that they name. */
const NO_OTHER_OUTPUTS = /^(manualJudgment|wait|checkPreconditions|evaluateVariables)$/;

type OverlapTest = (choices: readonly Choice[]) => boolean;

/** Root names that hold nothing which a choice changes. */
const CONSTANT_NAME = /^(trigger|execution|parameters|scmInfo|buildInfo|templateVariables)$/;

/**
 * Returns the test of whether some stage depends on all of these choices, through its expressions or the stages that
 * it waits for. Choices that no stage has in common show together only what each showed alone, so the number of paths
 * follows the size of the pipeline and not the product of its options.
 */
function createOverlapTest(outline: Outline): OverlapTest {
  const { stages, graph, parameters } = outline;
  const forkIds = [
    ...parameters.map(({ name }) => `parameter ${name}`),
    ...stages
      .filter(({ type, settings }) => type === 'manualJudgment' || toleratesFailure(settings))
      .map(({ index }) => `stage ${index}`),
  ];
  const bits = new Map(forkIds.map((id, index) => [id, 1n << BigInt(index)]));
  const ALL = -1n;
  /** What decides how each stage ends, whether those after it start, and what those inherit. */
  const results = stages.map(() => ({ own: 0n, gate: 0n, outputs: 0n }));
  for (const index of graph.order) {
    const { references, type, settings } = stages[index] as OutlinedStage;
    const parents = (graph.parents[index] ?? []).flatMap((parent) => results[parent] ?? []);
    const gate = parents.reduce((all, parent) => all | parent.gate, 0n);
    const inherited = parents.reduce((all, parent) => all | parent.outputs, 0n);
    const read = references.map((reference) => {
      const { kind, name, path } = reference;
      const sources = outline.sourcesOf(reference);
      if (kind === 'parameter') return bits.get(`parameter ${name}`) ?? 0n;
      if (sources.length > 0) return sources.reduce((all, source) => all | (results[source.index]?.own ?? 0n), 0n);
      if (kind === 'function')
        return /stage|judge?ment|deployed/i.test(name) && !references.some(({ via }) => via === name) ? ALL : 0n;
      if (kind !== 'name') return 0n;
      const readsAll =
        path.includes('stages') || (path.length === 0 && CONSTANT_NAME.test(name)) || path.at(-1) === 'parameters';
      return readsAll ? ALL : CONSTANT_NAME.test(name) ? 0n : inherited;
    });
    const own = read.reduce((all, each) => all | each, gate | (bits.get(`stage ${index}`) ?? 0n));
    const isGate =
      type === 'checkPreconditions' ||
      (settings.failPipeline != null && settings.failPipeline !== true && settings.continuePipeline !== true);
    results[index] = {
      own,
      gate: isGate ? own : gate,
      outputs: NO_OTHER_OUTPUTS.test(type) ? inherited : inherited | own,
    };
  }
  const masks = [...new Set(results.map(({ own }) => own))];
  const masksWith = new Map([...bits].map(([id, bit]) => [id, masks.filter((mask) => mask & bit)]));
  return (choices) => {
    const ids = choices.map(forkIdOf);
    const wanted = ids.reduce((all, id) => all | (bits.get(id) ?? 0n), 0n);
    return (masksWith.get(ids[0] ?? '') ?? masks).some((mask) => (mask & wanted) === wanted);
  };
}

/** What the search needs to know of a path's run. */
export interface Visit {
  readonly succeeded: boolean;
  readonly forks: readonly Fork[];
  readonly problems: readonly unknown[];
}

export interface Exploration {
  readonly runs: number;
  /** Whether every path was run. */
  readonly complete: boolean;
  /** Whether every combination of judgments' options and of the parameters that conditions read was run. */
  readonly branchesComplete: boolean;
}

interface Candidate {
  readonly path: Path;
  /** The forks of the run that this path branched from. */
  readonly known: ReadonlySet<string>;
  /** No run on the way to it has succeeded. */
  readonly isBlocked: boolean;
  /** The paths of one choice each that this path tries all at once, and the run that they branched from. */
  readonly pack?: { readonly members: readonly Candidate[]; readonly root: Visit };
}

/** In a longer pipeline, choices that have nothing to do with each other share a run. */
const MAX_STAGES_UNPACKED = 50;

function packOf(members: readonly Candidate[], root: Visit): Candidate {
  const first = members[0] as Candidate;
  const choices = members.flatMap(({ path }) => path.choices);
  return members.length === 1 ? first : { ...first, path: { ...first.path, choices }, pack: { members, root } };
}

/** Puts single choices in as few packs as their overlaps allow. A failure stays alone, since it leads to a finding. */
function packAll(singles: readonly Candidate[], root: Visit, overlap: OverlapTest): Candidate[] {
  const groups: Candidate[][] = [];
  for (const single of singles) {
    const [choice] = single.path.choices as [Choice];
    const isApart = ({ path: { choices } }: Candidate): boolean =>
      !choices.some(isChosenFailure) && !overlap([choice, ...choices]);
    const group = isChosenFailure(choice) ? undefined : groups.find((members) => members.every(isApart));
    if (group) group.push(single);
    else groups.push([single]);
  }
  return groups.map((members) => packOf(members, root));
}

/** Whether a pack's run has shown no problem and no fork that its root did not. Then none of its members would. */
function showsNothingNew({ choices }: Path, visited: Visit, root: Visit): boolean {
  const chosen = new Set(choices.map(forkIdOf));
  const summary = ({ succeeded, problems, forks }: Visit): unknown[] => [
    succeeded,
    problems,
    forks.map((fork) => (chosen.has(fork.id) ? fork.id : fork)),
  ];
  return isDeepStrictEqual(summary(visited), summary(root));
}

const MAX_FAILURES = 2;
const COST = { branch: 1, failure: 2, otherParameter: 3 };
/** The most paths to run side by side. It does not depend on the machine, so that the output does not. */
const BATCH = 256;

/**
 * Runs paths until none is left or the budget is spent: the roots, each single choice, then combinations by their
 * cost. A path thus comes after every part of it, and the first path to show a problem needs all its choices.
 */
export async function explore<Report extends Visit>(
  outline: Outline,
  roots: readonly Path[],
  budget: number,
  visit: (paths: readonly Path[]) => Promise<Report[]>,
  record: (path: Path, report: Report) => void,
): Promise<Exploration> {
  const overlap = createOverlapTest(outline);
  const steering = new Set(outline.parameters.filter(({ steers }) => steers).map(({ name }) => name));

  function costOf(choice: Choice): number {
    if (choice.kind === 'parameter' && !steering.has(choice.name)) return COST.otherParameter;
    return isChosenFailure(choice) ? COST.failure : COST.branch;
  }
  const rankOf = ({ choices }: Path): number =>
    choices.length === 1 ? 1 : choices.reduce((sum, choice) => sum + costOf(choice), 0);

  /** Each path has one parent, itself without its last choice, so none is run twice. */
  function childrenOf({ path, known, isBlocked: wasBlocked }: Candidate, { forks, succeeded }: Visit): Candidate[] {
    const { choices } = path;
    const last = choices.at(-1);
    const failures = choices.filter(isChosenFailure).length;
    const isBlocked = wasBlocked && !succeeded;
    const ids = new Set(forks.map(({ id }) => id));
    return forks
      .slice(last ? forks.findIndex(({ id }) => id === forkIdOf(last)) + 1 : 0)
      .filter(({ id, others: [choice] }) => {
        if (!known.has(id)) return true;
        // Once a failure has failed the pipeline, only the stages that it alone brings in can show anything new.
        return choice !== undefined && (failures === 0 || succeeded) && (isBlocked || overlap([...choices, choice]));
      })
      .flatMap(({ others }) => others)
      .filter((choice) => failures < MAX_FAILURES || !isChosenFailure(choice))
      .map((choice) => ({ path: { ...path, choices: [...choices, choice] }, known: ids, isBlocked }));
  }

  const byRank: Candidate[][] = [roots.map((path) => ({ path, known: new Set(), isBlocked: true }))];
  function enqueue(candidates: readonly Candidate[]): void {
    for (const each of candidates) (byRank[each.pack ? 1 : rankOf(each.path)] ??= []).push(each);
  }

  let runs = 0;
  for (;;) {
    const left = Math.max(budget, roots.length) - runs;
    const batch = byRank.find((waiting) => waiting?.length > 0)?.splice(0, Math.min(left, BATCH)) ?? [];
    if (batch.length === 0) break;
    runs += batch.length;
    for (const [index, visited] of (await visit(batch.map(({ path }) => path))).entries()) {
      const candidate = batch[index] as Candidate;
      const { path, pack } = candidate;
      if (pack && !showsNothingNew(path, visited, pack.root)) {
        const { members, root } = pack;
        const half = members.length >> 1;
        enqueue([packOf(members.slice(0, half), root), packOf(members.slice(half), root)]);
        continue;
      }
      record(path, visited);
      const children =
        pack?.members.flatMap((member) => childrenOf(member, pack.root)) ?? childrenOf(candidate, visited);
      const mayPack = path.choices.length === 0 && visited.succeeded && outline.stages.length > MAX_STAGES_UNPACKED;
      enqueue(mayPack ? packAll(children, visited, overlap) : children);
    }
  }

  const unrun = byRank.flat().flatMap((each) => each.pack?.members ?? each);
  const onlyBranches = ({ path }: Candidate): boolean => path.choices.every((choice) => costOf(choice) === COST.branch);
  return { runs, complete: unrun.length === 0, branchesComplete: !unrun.some(onlyBranches) };
}
