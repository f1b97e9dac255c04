import { isModuleName } from '@org/loader';
import { UsageError } from '@org/stage-kit';
import type { Secrets } from '@org/stage-kit/runtime';
import { loadUserModule, loadUserPlugin } from '../../../documents/user-modules.ts';
import type { Run } from '../../../runtime/run.ts';
import { createSeededRandom } from '../../../runtime/scheduler/seeded-random.ts';
import type { Acceptance, Scenario } from '../../../scenarios/scenario.ts';
import { type CheckSettings, readSettings } from '../check-options.ts';
import {
  applyAcceptances,
  type CheckResult,
  type CommandLine,
  type Finding,
  runInTurn,
  type SearchOptions,
} from '../findings.ts';
import { type Analysis, Analyzer } from './analyzer.ts';
import type { Baseline } from './baseline.ts';
import {
  FAILURE_KINDS,
  type Fault,
  faultAt,
  type FaultKind,
  INTERRUPTION_KINDS,
  isVariation,
  kindOf,
  parseFaults,
  placeOf,
} from './faults.ts';
import { replyFaults } from './reply-rules.ts';
import { onlyReads, routeOf } from './requests.ts';
import { expiresTokens } from './run-trial.ts';
import { secretsSeenIn } from './state-rules.ts';
import { type Call, describeSteps, isTask, likenessOf, type Problem, type Trial } from './trial.ts';
import { endlessCall } from './work-rules.ts';

/** One trial to run. This and its report are plain data, so that another thread can run it. */
export interface TrialTask {
  readonly start: number;
  readonly faults: readonly Fault[];
  readonly fresh: boolean;
}

export interface TrialReport extends Pick<Analysis, 'notes' | 'runs'> {
  readonly keys: readonly string[];
  /** The faults that could follow. */
  readonly next: Fault[];
}

export interface StageSearchOptions extends SearchOptions<TrialTask, TrialReport>, CheckSettings {
  /** Tries just these, together. */
  readonly faults?: readonly string[];
  /** Returns what to lay over the scenario for each run. */
  readonly eachRun?: () => Partial<Scenario>;
}

const DEFAULT_BUDGET = 50;
const MAX_FAULTS = 3;
/** Combinations grow only from trials up to this length, so that a day of polling does not run fifty times more. */
const MAX_CALLS_TO_COMBINE = 200;
const KEPT_OF_A_KIND = 2;

/** The calls at which to inject faults: of those that are alike, the first two. */
function distinctCalls(calls: readonly Call[]): Call[] {
  const counts = new Map<string, number>();
  return calls.filter((call) => {
    const likeness = likenessOf(call);
    counts.set(likeness, (counts.get(likeness) ?? 0) + 1);
    return isTask(call) && (counts.get(likeness) ?? 0) <= KEPT_OF_A_KIND;
  });
}

/** A call that polls by itself, or goes through a list, repeats its requests too. */
function distinctRequests({ exchanges }: Call): string[] {
  const routes = exchanges.map(routeOf);
  const isDistinct = (route: string, index: number): boolean =>
    routes.lastIndexOf(route) === index ||
    routes.slice(0, index).filter((each) => each === route).length < KEPT_OF_A_KIND;
  return exchanges.flatMap((each, index) => (!each.fault && isDistinct(routeOf(each), index) ? each.point : []));
}

function faultsAt(call: Call): Fault[] {
  const around = INTERRUPTION_KINDS.flatMap((kind): FaultKind[] => [`${kind}-before`, `${kind}-after`]);
  const atCall: FaultKind[] = call.hook === 'execute' ? [...around, 'twice', 'takeover'] : [];
  const atRequests = distinctRequests(call).flatMap((point) => FAILURE_KINDS.map((kind) => faultAt(kind, point)));
  return [...atCall.map((kind) => faultAt(kind, call.point)), ...atRequests];
}

/** The faults that could follow those of a trial. */
function faultsAfter({ calls, injected, rejoined }: Trial): Fault[] {
  const last = injected.at(-1);
  const { call } = placeOf(last ?? '');
  const from =
    last === 'restart'
      ? calls.findIndex(({ restarts }) => restarts > 0)
      : calls.findIndex(({ point }) => point === call) + 1;
  const faults = distinctCalls(from >= 0 ? calls.slice(from) : []).flatMap(faultsAt);
  return [...(rejoined ? [] : ['restart']), ...faults].filter((fault) => !injected.includes(fault));
}

/** Each fault alone, and then the pairs that come together in production. */
function firstFaults(baseline: Baseline): Fault[][] {
  const { trial, works, scenario } = baseline;
  const calls = distinctCalls(trial.calls).filter(({ hook }) => hook === 'execute');
  const mayStall = ({ bounded, end, count }: Call): boolean =>
    end?.status === 'REDIRECT' ||
    (end?.status === 'RUNNING' && (!bounded || (count === 1 && works.size > 0 && trial.endings[0] === 'SUCCEEDED')));
  const stalls =
    trial.exchanges.length === 0 ? [] : calls.filter(mayStall).map(({ point }) => [faultAt('stall', point)]);
  const others = calls.flatMap((call) => {
    const failures = [
      faultAt('timeout-after', call.point),
      ...distinctRequests(call).map((point) => faultAt('500', point)),
    ];
    const mayBeIgnored = works.size > 0 && scenario.context?.continuePipeline !== true;
    return [
      // A cancel may reach another replica than the one that started the work.
      [faultAt('takeover', call.point), faultAt('cancel-before', call.point)],
      // People restart what has failed.
      [faultAt('timeout-before', call.point), 'restart'],
      ...(call.exchanges.every(onlyReads) ? [] : [[faultAt('outage', call.point)]]),
      ...(mayBeIgnored ? failures.map((fault) => ['ignore-failure', fault]) : []),
    ];
  });
  return [...faultsAfter(trial).map((fault) => [fault]), ...stalls, ...replyFaults(baseline), ...others];
}

const keyOf = ({ kind, subject }: Problem): string => `${kind} ${subject}`;

function reportOf({ trial, problems, notes, runs }: Analysis): TrialReport {
  const { faults, injected, calls } = trial;
  const standsAlone =
    expiresTokens(faults) || faults.some((fault) => isVariation(kindOf(fault)) || kindOf(fault) === 'stall');
  const canGrow =
    !standsAlone &&
    faults.length < MAX_FAULTS &&
    injected.length === faults.length &&
    calls.length <= MAX_CALLS_TO_COMBINE;
  return { keys: [...new Set(problems.map(keyOf))], notes, runs, next: canGrow ? faultsAfter(trial) : [] };
}

async function exportedSettings({ run, origin }: Scenario): Promise<CheckSettings[]> {
  const files = [run, origin?.file].filter((file): file is string => typeof file === 'string' && isModuleName(file));
  const settings: CheckSettings[] = [];
  for (const file of new Set(files)) {
    const { check } = await loadUserModule(file);
    // A file may have a task or a function of this name.
    const isSettings = typeof check === 'object' && check !== null && !('execute' in check) && !('tasks' in check);
    if (isSettings) settings.push(readSettings(check, `The "check" that ${file} exports`));
  }
  return settings;
}

interface Prepared {
  readonly analyzer: Analyzer;
  readonly first: Analysis;
  readonly settings: readonly CheckSettings[];
}

async function prepare(start: Scenario, options: StageSearchOptions, series?: string): Promise<Prepared> {
  const settings = [...(await exportedSettings(start)), options];
  // A class that is loaded anew is another class, which the scenario's `services` would no longer replace.
  const keepsModules = typeof start.run === 'string' && start.services?.some(([id]) => typeof id === 'function');
  const scenario = keepsModules ? { ...start, run: await loadUserPlugin(start.run) } : start;
  const analyzer = new Analyzer({
    scenario: () => ({ ...scenario, ...options.eachRun?.() }),
    invariants: Object.fromEntries(settings.flatMap(({ invariants = {} }) => Object.entries(invariants))),
    hooks: options.hooks ?? {},
    series,
  });
  return { analyzer, first: await analyzer.begin(), settings };
}

/** Runs the trials of these scenarios, in any thread. */
export function createTrialRunner(
  starts: readonly Scenario[],
  options: StageSearchOptions,
): { prepared(start: number): Promise<Prepared>; run(task: TrialTask): Promise<TrialReport> } {
  let current: { start: number; prepared: Promise<Prepared> } | undefined;
  function prepared(start: number): Promise<Prepared> {
    if (current?.start !== start) current = { start, prepared: prepare(starts[start] as Scenario, options) };
    return current.prepared;
  }
  return {
    prepared,
    run: async ({ start, faults, fresh }) => reportOf(await (await prepared(start)).analyzer.analyze(faults, fresh)),
  };
}

/** The run has masked the secrets that it knew, but not those that only the check has seen. */
function maskRun({ stage, toOrcaJson, ...fields }: Run, secrets: Secrets): Run {
  return {
    ...secrets.mask(fields),
    stage: (name) => secrets.mask(stage(name)),
    toOrcaJson: (options) => secrets.maskText(toOrcaJson(options)),
  };
}

const argumentsFor = (faults: readonly Fault[]): string[] =>
  (faults.length > 0 ? faults : ['none']).flatMap((fault) => ['--fault', fault]);

function toFinding(
  { kind, message, matching, evidence }: Problem,
  trial: Trial,
  start: Scenario,
  command: CommandLine | undefined,
): Finding {
  const { session, faults } = trial;
  const secrets = secretsSeenIn(trial);
  const story = [...describeSteps(trial), ...(evidence ? [evidence] : [])];
  const accept = { kind, ...(matching !== undefined && { matching }) };
  const masked = secrets.mask(session.wiring.secrets.mask({ message, story, accept }));
  const stage = session.run.execution.stages.find(({ id }) => id === session.stageId)?.name;
  const reproduce =
    command?.write(start, argumentsFor(faults)) ??
    `checkStage(stage, { ...options, faults: ${JSON.stringify(faults)} })`;
  // Not enumerable, so that a failed assertion on findings shows the steps, and not a day of events.
  return Object.defineProperty({ kind, ...masked, reproduce, faults, stage }, 'run', {
    value: maskRun(session.snapshot(), secrets),
  });
}

function demandInjected({ faults, injected, calls }: Trial): void {
  const missed = faults.find((fault) => !injected.includes(fault));
  if (missed === undefined) return;
  const last = new Map(calls.filter(({ hook }) => hook === 'execute').map(({ name, point }) => [name, point]));
  throw new UsageError(
    `The run never came to the fault "${missed}". Its tasks got as far as ${[...last.values()].join(', ')}.`,
  );
}

/** What the check cannot see of a stage, whatever it finds. */
function describeLimits({ trial, scenario }: Baseline): string {
  const routes = new Set(trial.exchanges.map(routeOf));
  const unseen = `Not seen: files, databases, queues${scenario.services?.length ? ', the services that the scenario replaces' : ''}`;
  return routes.size === 0
    ? `${unseen}. The stage sent no HTTP request.`
    : `${unseen}, and replies that neither the mocks nor their schemas suggest.`;
}

/** Runs each scenario with each fault alone, and then with seeded combinations. A bug that several show is reported once. */
export async function searchStage(starts: readonly Scenario[], options: StageSearchOptions = {}): Promise<CheckResult> {
  const { command } = options;
  const only = options.faults && parseFaults(options.faults);
  const runner = createTrialRunner(starts, options);
  const found = new Map<string, Finding>();
  const acceptances = new Set<Acceptance>();
  const notes = new Set<string>();
  let limits = '';
  let runs = 0;
  let complete = true;

  function count<Counted extends Pick<Analysis, 'notes' | 'runs'>>(counted: Counted): Counted {
    for (const note of counted.notes) notes.add(note);
    runs += counted.runs;
    return counted;
  }

  function record(start: Scenario, { trial, problems }: Analysis, wanted?: string): void {
    for (const problem of problems.filter((each) => (wanted ?? keyOf(each)) === keyOf(each))) {
      const id = `${start.stage} ${keyOf(problem)}`;
      if (!found.has(id)) found.set(id, toFinding(problem, trial, start, command));
    }
  }

  /** Drops each fault that a problem does not need, and then reports what its command shows. */
  async function confirm(
    start: Scenario,
    { analyzer, first }: Prepared,
    seenWith: readonly Fault[],
    key: string,
  ): Promise<void> {
    if (found.has(`${start.stage} ${key}`)) return;
    const shows = ({ problems, trial }: Analysis): boolean =>
      trial.injected.length === trial.faults.length && problems.some((each) => keyOf(each) === key);
    let faults = seenWith;
    for (const fault of seenWith) {
      const fewer = faults.filter((each) => each !== fault);
      if (fewer.length > 0 && shows(count(await analyzer.analyze(fewer, true)))) faults = fewer;
    }
    const reread = await command?.read(start, argumentsFor(faults), notes);
    // The ids in a report must not depend on how many trials this thread has run.
    const again = reread && (await prepare(reread.scenario, { ...options, hooks: reread.hooks }, 'report'));
    if (again) count(again.first);
    const analysis =
      faults.length === 0 ? (again?.first ?? first) : count(await (again?.analyzer ?? analyzer).analyze(faults, true));
    if (shows(analysis)) record(start, analysis, key);
    else
      notes.add(
        `One run showed ${key.replace(/ .*/s, '')} with the faults [${faults.join(', ')}], but not when it was repeated.`,
      );
  }

  async function search(start: Scenario, index: number, prepared: Prepared): Promise<void> {
    const { analyzer, first, settings } = prepared;
    for (const key of new Set(first.problems.map(keyOf))) await confirm(start, prepared, [], key);
    if (endlessCall(first.trial)) return;
    const secondRun = count(await analyzer.analyze(['second-run'], true));
    // Loading modules takes longer than most runs, so they are kept, unless one run leaves its mark on the next.
    const fresh = secondRun.problems.length > 0;
    const stems: { faults: readonly Fault[]; next: Fault[] }[] = [];

    async function attempt(lists: readonly (readonly Fault[])[]): Promise<void> {
      const tasks = lists.map((faults) => ({ start: index, faults, fresh }));
      const reports = await (options.runAll ?? runInTurn)(tasks, runner.run);
      for (const [at, { keys, next }] of reports.map(count).entries()) {
        const faults = lists[at] ?? [];
        for (const key of keys) await confirm(start, prepared, faults, key);
        if (next.length > 0) stems.push({ faults, next });
      }
    }

    await attempt(firstFaults(analyzer.baseline));
    for (const key of secondRun.problems.map(keyOf)) await confirm(start, prepared, ['second-run'], key);

    const budget = settings.findLast((each) => each.budget !== undefined)?.budget ?? DEFAULT_BUDGET;
    const random = createSeededRandom(`${start.seed ?? 1}/faults`);
    const pick = (length: number): number => Math.floor(random.next() * length);
    // In rounds, so that the second can build on the first, and the trials of each can run side by side.
    for (let left = budget; left > 0 && stems.length > 0;) {
      const round: Fault[][] = [];
      for (; left > 0 && stems.length > 0 && round.length < budget / 2; left--) {
        const at = pick(stems.length);
        const { faults, next } = stems[at] as (typeof stems)[number];
        round.push([...faults, ...next.splice(pick(next.length), 1)]);
        if (next.length === 0) stems.splice(at, 1);
      }
      await attempt(round);
    }
    complete &&= budget === 0 || stems.length === 0;
  }

  for (const [index, start] of starts.entries()) {
    const prepared = await runner.prepared(index);
    const { analyzer, first, settings } = prepared;
    for (const { accept = [] } of [start, ...settings]) for (const each of accept) acceptances.add(each);
    count(first);
    if (index === 0 || first.trial.exchanges.length > 0) limits = describeLimits(analyzer.baseline);
    if (only === undefined) {
      await search(start, index, prepared);
      continue;
    }
    const analysis = only.length === 0 ? first : count(await analyzer.analyze(only, true));
    demandInjected(analysis.trial);
    record(start, analysis);
  }

  const findings = [...found.values()];
  for (const each of only ? [] : acceptances) {
    const isUsed = applyAcceptances(findings, [each]).accepted.length > 0;
    if (!isUsed) notes.add(`The accepted ${each.kind} ("${each.reason}") was not found. If it is fixed, remove it.`);
  }
  const result = applyAcceptances(findings, [...acceptances]);
  return { ...result, notes: [...notes, ...(result.findings.length === 0 ? [limits] : [])], runs, complete };
}
