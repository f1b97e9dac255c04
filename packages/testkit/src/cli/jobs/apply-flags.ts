import { UsageError } from '@org/stage-kit/loader';
import { readMap } from '../../documents/index.ts';
import { isCode } from '../../scenarios/run-scenario.ts';
import type { Scenario } from '../../scenarios/scenario.ts';
import type { SubjectFlags } from '../flags.ts';
import type { Job } from './job.ts';
import { setContext } from './set-context.ts';

type Entries = readonly (readonly [string, unknown])[];

function withEntries<Given>(given: Given, entries: Entries): Given {
  return entries.length === 0 ? given : { ...given, ...Object.fromEntries(entries) };
}

function withItems<Item>(
  given: readonly Item[] | undefined,
  more: readonly Item[] | undefined,
): readonly Item[] | undefined {
  return more ? [...(given ?? []), ...more] : given;
}

function readEntries(file: string | undefined): Entries {
  return file === undefined ? [] : Object.entries(readMap(file).data);
}

/** A job's scenario with the flags laid over it. */
export async function applyFlags({ file, scenario: given }: Job, flags: SubjectFlags): Promise<Scenario> {
  const { set, judge = [], reject = [], fail = [] } = flags;
  if ((set || flags.context) && given.run && !isCode(given.run)) {
    throw new UsageError(
      `${file} is a pipeline, and --set and --context are for a stage. Give parameters with --param.`,
    );
  }
  const scenario: Scenario = {
    ...given,
    context: withEntries(given.context, readEntries(flags.context)),
    trigger: withEntries(given.trigger, readEntries(flags.trigger)),
    parameters: withEntries(given.parameters, flags.param ?? []),
    judgments: withEntries(given.judgments, [...judge, ...reject.map((name) => [name, { decision: 'stop' }] as const)]),
    stubs: withEntries(
      given.stubs,
      fail.map((name) => [name, { status: 'TERMINAL' }]),
    ),
    plugins: withItems(given.plugins, flags.plugin),
    allowNet: withItems(given.allowNet, flags.allowNet),
    stage: given.stage ?? flags.stage,
    template: flags.template ?? given.template,
    orcaConfig: flags.orcaConfig ?? given.orcaConfig,
    seed: flags.seed ?? given.seed,
  };
  const complete = set ? { ...scenario, context: await setContext(scenario, set) } : scenario;
  return Object.fromEntries(Object.entries(complete).filter(([, value]) => value !== undefined));
}
