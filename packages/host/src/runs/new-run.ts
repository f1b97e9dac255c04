import { hash } from 'node:crypto';
import type { Execution, Stage, Values } from '@org/stage-kit';
import { convertText, describeIssues, didYouMean, messageOf, type Wiring } from '@org/stage-kit/runtime';
import { FORMAT_VERSION } from '../backends/backend.ts';
import { Refusal } from './refusal.ts';
import { createRunEngine, type StateHolder, type World } from './run-engine.ts';
import type { RunRecord } from './run-record.ts';
import { type StartRequest, UNEVALUATED_ADVICE } from './start-request.ts';

function findStage(wiring: Wiring, type: string): Stage {
  let stage: Stage | undefined;
  try {
    stage = wiring.stage(type);
  } catch (error) {
    throw new Refusal(404, messageOf(error));
  }
  if (stage) return stage;
  const known = `It has: ${wiring.stageTypes.join(', ')}.`;
  throw new Refusal(
    404,
    `This host has no stage of the type "${type}".${didYouMean(type, wiring.stageTypes)} ${known}`,
  );
}

/** Converts the form's text by the schema. Defaults are left to the engine, which parses the input for each call. */
function checkInput(stage: Stage, given: Values): Values {
  if (stage.input === undefined) return given;
  let problems: string[];
  try {
    const input = convertText(stage.input, given) as Values;
    const { error } = stage.input.safeParse(input);
    if (error === undefined) return input;
    problems = describeIssues(error, ['input']);
  } catch (error) {
    problems = [`its schema threw: ${messageOf(error)}`];
  }
  const unevaluated = JSON.stringify(given).includes('${');
  const advice = unevaluated ? ` It still holds an unevaluated expression, \${…}. ${UNEVALUATED_ADVICE}` : '';
  throw new Refusal(400, `The input of stage "${stage.type}" is not valid: ${problems.join('; ')}.${advice}`);
}

const withoutNulls = (values: Values): Values =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value != null));

function buildExecution(stage: Stage, stageId: string, request: StartRequest): Execution {
  const { id, application, name, pipelineConfigId, authentication, trigger } = request.execution ?? {};
  return {
    type: 'PIPELINE',
    id: id || request.key,
    application: application ?? 'unknown',
    name: name ?? stage.type,
    status: 'NOT_STARTED',
    pipelineConfigId: pipelineConfigId ?? undefined,
    authentication: authentication?.user
      ? { user: authentication.user, allowedAccounts: authentication.allowedAccounts ?? [] }
      : undefined,
    trigger: { type: 'manual', user: '[anonymous]', parameters: {}, artifacts: [], ...withoutNulls(trigger ?? {}) },
    stages: [
      {
        id: stageId,
        refId: request.stage?.refId || '1',
        type: stage.type,
        name: request.stage?.name || stage.type,
        status: 'NOT_STARTED',
        // Orca's store drops a null, so a stage never sees one among its settings.
        context: checkInput(stage, withoutNulls(request.input ?? {})),
        outputs: {},
        tasks: [],
        requisiteStageRefIds: [],
      },
    ],
  };
}

/** Checks a start against the stage, and makes the record of a run that has not begun. */
export async function newRun(world: World, stageType: string, request: StartRequest): Promise<RunRecord> {
  const stage = findStage(world.wiring, stageType);
  // Idempotency keys are made of this id, so they follow the run's key.
  const stageId = hash('sha256', request.key).slice(0, 26).toUpperCase();
  const holder: StateHolder = {};
  await createRunEngine(holder, world).start({
    ...buildExecution(stage, stageId, request),
    buildTime: world.clock.now(),
  });
  if (holder.state === undefined) throw new Error('The engine stored nothing for a new run.');
  return { version: FORMAT_VERSION, stageType, stageId, state: holder.state };
}
