import { didYouMean, UsageError } from '@org/core/basics';
import { FileError } from '@org/loader';
import { readItems } from '../../documents/read-contents.ts';
import { formatTimeline } from '../../reporters/timeline-text.ts';
import { hooksFor } from '../../scenarios/apply-flags.ts';
import type { PluginFlags } from '../../scenarios/job.ts';
import { loadScenarios } from '../../scenarios/load-scenarios.ts';
import { EXIT, type ExitStatus, print, printAside, printError } from '../../terminal/output.ts';
import { colorsFor, count, printable } from '../../terminal/text.ts';
import { type Replay, replayExecution, type ReplayOptions } from './replay-execution.ts';
import { readSavedExecution, type SavedExecution } from './saved-execution.ts';
import { checkTarget, writeScenarios } from './write-scenario.ts';

export interface ReplayFlags extends PluginFlags {
  readonly id?: string;
  readonly pipeline?: string;
  readonly template?: readonly string[];
  readonly orcaConfig?: string;
  readonly mocks?: string;
  readonly allowNet?: readonly string[];
  readonly timeZone?: string;
  readonly save?: string;
  readonly json?: boolean;
  readonly html?: string;
}

function chooseExecutions(file: string, id: string | undefined): SavedExecution[] {
  const all = readItems(file, 'execution').map(readSavedExecution);
  const chosen = all.filter((each) => id === undefined || each.id === id);
  if (id !== undefined && chosen.length === 0) {
    const ids = all.map((each) => String(each.id));
    throw new FileError(file, `There is no execution "${id}".${didYouMean(id, ids) || ` It holds ${ids.join(', ')}.`}`);
  }
  const started = chosen.filter(({ stages }) => stages.some((stage) => stage.status !== 'NOT_STARTED'));
  if (started.length === 0) throw new FileError(file, 'No stage had started, so there is nothing to replay.');
  if (started.length < chosen.length)
    printAside(`Skipped ${count(chosen.length - started.length, 'execution')} in which no stage had started.`);
  return started;
}

async function optionsOf({
  pipeline,
  template,
  plugin,
  orcaConfig,
  allowNet,
  timeZone,
  mocks,
}: ReplayFlags): Promise<ReplayOptions> {
  if (template && pipeline === undefined)
    throw new UsageError('--template goes with --pipeline, which names its config.');
  const scenarios = mocks === undefined ? [] : await loadScenarios(mocks);
  if (scenarios.length > 1)
    throw new UsageError(`--mocks takes a file with one scenario, but ${mocks} has ${scenarios.length}.`);
  const { http, config } = scenarios[0] ?? {};
  return { pipelineFile: pipeline, template, plugins: plugin, orcaConfig, allowNet, timeZone, config, http };
}

function printReplay({ saved, run, differences }: Replay): void {
  const colors = colorsFor(process.stdout);
  print(colors.bold(printable(`${saved.name}${saved.id ? ` (${saved.id})` : ''}, saved as ${saved.status}`)));
  for (const line of formatTimeline(run, { colors })) print(line);
  print();
  for (const { message, diff } of differences) {
    print(colors.red(printable(message)));
    for (const line of diff?.split('\n') ?? []) print(`  ${printable(line)}`);
  }
  print(
    differences.length === 0
      ? colors.green('No differences.')
      : colors.bold(`${count(differences.length, 'difference')}.`),
  );
}

async function writePage(file: string, title: string, replays: readonly Replay[]): Promise<void> {
  const { writeHtmlReport } = await import('../../reporters/html/write-html-report.ts');
  const runs = replays.map(({ scenario, run, differences }) => {
    const failures = differences.map(({ message, field, saved, replayed, diff }) => ({
      message,
      path: [field],
      expected: saved,
      actual: replayed,
      diff,
    }));
    return { name: scenario.name ?? title, run, passed: failures.length === 0, failures };
  });
  writeHtmlReport(file, { title, runs });
}

/** `testkit replay`. */
export async function replayFile(file: string, flags: ReplayFlags): Promise<ExitStatus> {
  if (flags.save !== undefined) checkTarget(flags.save);
  const executions = chooseExecutions(file, flags.id);
  const [options, hooks] = [await optionsOf(flags), hooksFor(flags)];
  const replays: Replay[] = [];
  for (const saved of executions) {
    const replay = await replayExecution(saved, options, hooks);
    if (!flags.json && replays.length > 0) print();
    if (!flags.json) printReplay(replay);
    replays.push(replay);
  }
  const differences = replays.flatMap((replay) => replay.differences);
  if (flags.json) print(JSON.stringify(differences, undefined, 2));
  if (flags.save !== undefined) {
    writeScenarios(
      flags.save,
      replays.map((replay) => replay.scenario),
      'replay',
    );
    printAside(printable(`Saved ${flags.save}.`));
  }
  if (flags.html !== undefined) await writePage(flags.html, file, replays);
  const mistake = replays.find(({ run, differences: found }) => found.length > 0 && run.error?.usage)?.run.error;
  if (mistake === undefined) return differences.length > 0 ? EXIT.failed : EXIT.ok;
  printError(
    `${mistake.message}${mistake.message.includes('No mock') ? '\nA replay takes routes from --mocks FILE.' : ''}`,
  );
  return EXIT.badInput;
}
