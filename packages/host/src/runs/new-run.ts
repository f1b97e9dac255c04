import { hash } from 'node:crypto';
import { type Execution, type Stage, type Values, z } from '@org/stage-kit';
import {
  convertText,
  describeIssues,
  didYouMean,
  isValues,
  messageOf,
  registerSecrets,
  type Wiring,
} from '@org/stage-kit/runtime';
import { Refusal } from '../http/messages.ts';
import { withBlockingLimit } from '../isolation/call-limits.ts';
import { FORMAT_VERSION } from '../store/store.ts';
import { createRunEngine, type RunRecord, secretsOfRun, type StateHolder, type World } from './run-record.ts';

export const MAX_KEY_LENGTH = 200;
export const MAX_DEPTH = 64;

export const UNEVALUATED_ADVICE =
  'Orca sends its template as it is when an expression in any parameter of the stage fails. ' +
  "The stage's expressionEvaluationSummary, which Deck shows as a warning, names the one that failed.";

// Orca writes null for whatever a pipeline or its trigger lacks.
const text = z.string().nullish();
const values = z.custom<Values>(isValues, 'expected an object').nullish();

const StartRequest = z.object({
  key: z.string(),
  input: values,
  execution: z
    .object({
      id: text,
      application: text,
      name: text,
      pipelineConfigId: text,
      authentication: z.object({ user: text, allowedAccounts: z.array(z.string()).nullish() }).nullish(),
      trigger: values,
    })
    .nullish(),
  stage: z.object({ refId: text, name: text }).nullish(),
});

export type StartRequest = z.output<typeof StartRequest>;

/** Refuses a key that could not come back in a status URL. */
export function checkKey(key: string): string {
  if (key.includes('${')) throw new Refusal(400, `The key holds an unevaluated expression. ${UNEVALUATED_ADVICE}`);
  if (key === '' || key.length > MAX_KEY_LENGTH) {
    throw new Refusal(400, `A key has 1 to ${MAX_KEY_LENGTH} characters, and this one has ${key.length}.`);
  }
  if (/^\.\.?$|[\p{Cc}\p{Cs}]/u.test(key)) {
    throw new Refusal(400, 'A key cannot be "." or "..", or hold a control character or half a surrogate pair.');
  }
  return key;
}

function isTooDeep(value: unknown, depth: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth > MAX_DEPTH || Object.values(value).some((child) => isTooDeep(child, depth + 1));
}

export function parseBody(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch (error) {
    if (body.includes('${')) {
      throw new Refusal(400, `The body still holds an unevaluated expression, \${…}. ${UNEVALUATED_ADVICE}`);
    }
    // The parser's own message quotes the body, and Orca stores this one.
    const place = / at position \d+/.exec(messageOf(error))?.[0] ?? '';
    throw new Refusal(400, `The body is not JSON${place}.`);
  }
}

export function parseStartRequest(body: string): StartRequest {
  const value = parseBody(body);
  if (isTooDeep(value, 1)) throw new Refusal(400, `The body is nested over ${MAX_DEPTH} levels deep.`);
  const parsed = StartRequest.safeParse(value);
  if (parsed.error) {
    throw new Refusal(400, 'The body must be {key, input, execution?}', {}, describeIssues(parsed.error).join('; '));
  }
  checkKey(parsed.data.key);
  return parsed.data;
}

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
function checkInput(stage: Stage, given: Values, blockingMs: number): Values {
  const schema = stage.input;
  if (schema === undefined) return given;
  let problems: string[];
  try {
    const { input, error } = withBlockingLimit(() => {
      const converted = convertText(schema, given, { scalarsAsText: true }) as Values;
      return { input: converted, error: schema.safeParse(converted).error };
    }, blockingMs);
    if (error === undefined) return input;
    problems = describeIssues(error, ['input']);
  } catch (error) {
    problems = [`its schema threw: ${messageOf(error)}`];
  }
  const unevaluated = JSON.stringify(given).includes('${');
  const advice = unevaluated ? ` It still holds an unevaluated expression, \${…}. ${UNEVALUATED_ADVICE}` : '';
  throw new Refusal(400, `The input of stage "${stage.type}" is not valid`, {}, `${problems.join('; ')}.${advice}`);
}

const withoutNulls = (values: Values): Values =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value != null));

function buildExecution(stage: Stage, stageId: string, request: StartRequest, context: Values): Execution {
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
        context,
        outputs: {},
        tasks: [],
        requisiteStageRefIds: [],
      },
    ],
  };
}

/** Checks a start against the stage, and makes the record of a run that has not begun. */
export async function newRun(
  world: World,
  stageType: string,
  request: StartRequest,
  blockingMs: number,
): Promise<RunRecord> {
  const stage = findStage(world.wiring, stageType);
  // Orca's store drops a null, so a stage never sees one among its settings.
  const input = checkInput(stage, withoutNulls(request.input ?? {}), blockingMs);
  // Idempotency keys are made of this id, so they follow the run's key.
  const stageId = hash('sha256', request.key).slice(0, 26).toUpperCase();
  const holder: StateHolder = {};
  await createRunEngine(holder, world).start({
    ...buildExecution(stage, stageId, request, input),
    buildTime: world.clock.now(),
  });
  if (holder.state === undefined) throw new Error('The engine stored nothing for a new run.');
  const record: RunRecord = { version: FORMAT_VERSION, stageType, stageId, state: holder.state };
  const secrets = secretsOfRun(record, world.wiring.secrets);
  registerSecrets(stage.input, input, secrets);
  return { ...record, secrets: secrets.stored() };
}
