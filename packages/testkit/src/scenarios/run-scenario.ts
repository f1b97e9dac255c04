import { dirname, resolve } from 'node:path';
import { isModuleName, readText } from '@org/loader';
import type { PluginSource } from '@org/stage-kit';
import { isValues } from '@org/stage-kit/runtime';
import { findMistake, SetupError } from '../documents/validation.ts';
import { pipelineSession } from '../harness/run-pipeline.ts';
import { stageSession } from '../harness/run-stage.ts';
import { PIPELINE_KEYS, STAGE_KEYS } from '../runtime/options-schema.ts';
import type { RunHooks, Session } from '../runtime/session.ts';
import { checkExpectations } from './expectations.ts';
import { scenarioSchema } from './scenario-schema.ts';
import { placeError, type Scenario, type ScenarioOrigin, type ScenarioResult } from './scenario.ts';
import { findUnusedMocks, findUnusedStubs, findWeakExpectations } from './weak-tests.ts';

function isStageCode(stage: unknown): boolean {
  if (typeof stage === 'function') return true;
  const { refId, tasks, before, after } = (stage ?? {}) as Record<string, unknown>;
  return (
    refId === undefined && [tasks, before, after].some((part) => typeof part === 'function' || typeof part === 'object')
  );
}

/** A plugin and a pipeline both have an `id` and `stages`, but only a plugin's stages have tasks. */
export function isCode(subject: NonNullable<Scenario['run']>): subject is PluginSource | string {
  if (typeof subject === 'string') return isModuleName(subject);
  return isValues(subject) && Array.isArray(subject.stages) ? subject.stages.some(isStageCode) : isStageCode(subject);
}

function configOriginOf({ file, locate }: ScenarioOrigin): RunHooks['configOrigin'] {
  return {
    name: file,
    variables: process.env,
    lineOf: (path) => locate(['config', ...path]).line,
    readFile: (path) => readText(resolve(dirname(file), path)),
  };
}

async function start({ origin, ...scenario }: Scenario, hooks: RunHooks): Promise<Session> {
  const given: Scenario & { $schema?: string } = Object.fromEntries(
    Object.entries(scenario).filter(([, value]) => value !== undefined),
  );
  const mistake = findMistake(scenarioSchema, given);
  if (mistake) throw mistake;
  const {
    $schema: _schema,
    version: _version,
    name: _name,
    description: _description,
    expect: _expect,
    accept: _accept,
    run,
    ...options
  } = given;
  if (run === undefined) {
    throw new SetupError(
      [],
      'The scenario does not say what to run. Add "run: FILE", or save it beside FILE as NAME.scenario.yml.',
    );
  }
  const runsStage = isCode(run);
  const stray = Object.keys(runsStage ? PIPELINE_KEYS : STAGE_KEYS).find((key) => key in options);
  if (stray !== undefined) {
    const [kind, other] = runsStage ? ['stage', 'pipeline'] : ['pipeline', 'stage'];
    throw new SetupError([stray], `"${stray}" is for the run of a ${other}, but this runs a ${kind}.`);
  }
  const allHooks = { ...hooks, configOrigin: origin && configOriginOf(origin) };
  return runsStage ? stageSession(run, options, allHooks) : pipelineSession(run, options, allHooks);
}

/** Sets a scenario up for a command, which then moves it on. */
export async function startScenario(scenario: Scenario, hooks: RunHooks = {}): Promise<Session> {
  const place = (error: unknown): Promise<never> => Promise.reject(placeError(error, scenario.origin));
  const session = await start(scenario, hooks).catch(place);
  const { finish } = session.run;
  session.run.finish = () => finish().catch(place);
  return session;
}

/**
 * Runs a scenario and checks its expectations. Only a mistake in the scenario itself rejects.
 *
 * @example
 * const { passed, failures } = await runScenario({ run: 'deploy.json', expect: { stages: { Deploy: 'SKIPPED' } } });
 */
export function runScenario(scenario: Scenario): Promise<ScenarioResult> {
  return runWithHooks(scenario, {});
}

/** `runScenario`, with the hooks that only the commands have. */
export async function runWithHooks(scenario: Scenario, hooks: RunHooks): Promise<ScenarioResult> {
  const session = await startScenario(scenario, hooks);
  const ended = await session.run.finish();
  // Where an expectation fails, mocks that were not reached are its effect, and no news.
  const isSound =
    checkExpectations({ ...scenario, expect: { ...scenario.expect, warnings: undefined } }, ended).length === 0;
  const unused = isSound
    ? [...findUnusedMocks(scenario, session.requestCounts()), ...findUnusedStubs(scenario, ended)]
    : [];
  const weak = findWeakExpectations(scenario, ended);
  for (const message of unused) session.warn('unused-mock', message);
  for (const message of weak) session.warn('weak-expectation', message);
  const run = unused.length + weak.length > 0 ? session.snapshot() : ended;
  const failures = checkExpectations(scenario, run);
  return { scenario, run, passed: failures.length === 0, failures };
}
