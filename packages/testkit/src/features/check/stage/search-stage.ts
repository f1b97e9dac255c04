import { isModuleName } from '@org/loader';
import { loadUserModule, loadUserPlugin } from '../../../documents/user-modules.ts';
import type { RunHooks } from '../../../runtime/session.ts';
import type { Acceptance, Scenario } from '../../../scenarios/scenario.ts';
import { type CheckSettings, readSettings } from '../check-options.ts';
import { applyAcceptances, type CheckResult, type Finding } from '../findings.ts';
import { type Fault, parseFaults } from './faults.ts';
import { searchFaults } from './search-faults.ts';

export interface StageSearchOptions extends CheckSettings {
  readonly hooks?: RunHooks;
  /** Tries just these, together. */
  readonly faults?: readonly string[];
  /** Writes the `testkit check` command for one of the scenarios, with these further arguments. */
  readonly commandFor?: (start: Scenario, args: readonly string[]) => string;
  /** Gives what to lay over the scenario for each run. */
  readonly eachRun?: () => Partial<Scenario>;
}

async function exportedSettings({ run, origin }: Scenario): Promise<CheckSettings[]> {
  const files = new Set(
    [run, origin?.file].filter((file): file is string => typeof file === 'string' && isModuleName(file)),
  );
  const settings: CheckSettings[] = [];
  for (const file of files) {
    const { check } = await loadUserModule(file);
    // A file may have a task or a function of this name.
    const isSettings = typeof check === 'object' && check !== null && !('execute' in check) && !('tasks' in check);
    if (isSettings) settings.push(readSettings(check, `The "check" that ${file} exports`));
  }
  return settings;
}

/** A class that is loaded anew is another class, which the scenario's `services` would no longer replace. */
async function keepModulesIfNeeded(scenario: Scenario): Promise<Scenario> {
  const { run, services = [] } = scenario;
  const needsModules = typeof run === 'string' && services.some(([id]) => typeof id === 'function');
  return needsModules ? { ...scenario, run: await loadUserPlugin(run) } : scenario;
}

function reproducer(start: Scenario, { commandFor }: StageSearchOptions): (faults: readonly Fault[]) => string {
  if (commandFor === undefined)
    return (faults) => `checkStage(stage, { ...options, faults: ${JSON.stringify(faults)} })`;
  return (faults) =>
    commandFor(
      start,
      (faults.length > 0 ? faults : ['none']).flatMap((fault) => ['--fault', fault]),
    );
}

/** Searches for faults from each of these scenarios. A flaw that several of them show is found once. */
export async function searchStage(starts: readonly Scenario[], options: StageSearchOptions = {}): Promise<CheckResult> {
  const { hooks = {}, eachRun } = options;
  const faults = options.faults && parseFaults(options.faults);
  const knownByStage = new Map<string | undefined, Set<string>>();
  const found: Finding[] = [];
  const acceptances = new Set<Acceptance>();
  const notes = new Set<string>();
  let runs = 0;
  let complete = true;

  for (const start of starts) {
    const settings = [...(await exportedSettings(start)), options];
    for (const { accept = [] } of [start, ...settings]) for (const each of accept) acceptances.add(each);
    const known = knownByStage.get(start.stage) ?? new Set();
    knownByStage.set(start.stage, known);
    const scenario = await keepModulesIfNeeded(start);
    const result = await searchFaults({
      scenario: () => ({ ...scenario, ...eachRun?.() }),
      invariants: Object.fromEntries(settings.flatMap(({ invariants = {} }) => Object.entries(invariants))),
      budget: settings.findLast(({ budget }) => budget !== undefined)?.budget,
      reproduce: reproducer(start, options),
      hooks,
      faults,
      known,
    });
    found.push(...result.findings);
    for (const note of result.notes) notes.add(note);
    runs += result.runs;
    complete &&= result.complete;
  }

  for (const each of faults ? [] : acceptances) {
    const isUsed = applyAcceptances(found, [each]).accepted.length > 0;
    if (!isUsed) notes.add(`The accepted ${each.kind} ("${each.reason}") was not found. If it is mended, remove it.`);
  }
  return { ...applyAcceptances(found, [...acceptances]), notes: [...notes], runs, complete };
}
