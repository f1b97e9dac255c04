import { type Values, z } from '@org/stage-kit';
import { describeIssues, isValues, messageOf } from '@org/stage-kit/runtime';
import { Refusal } from './refusal.ts';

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

function parseBody(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch (error) {
    if (body.includes('${')) {
      throw new Refusal(400, `The body still holds an unevaluated expression, \${…}. ${UNEVALUATED_ADVICE}`);
    }
    throw new Refusal(400, `The body is not JSON: ${messageOf(error)}`);
  }
}

export function parseStartRequest(body: string): StartRequest {
  const value = parseBody(body);
  if (isTooDeep(value, 1)) throw new Refusal(400, `The body is nested over ${MAX_DEPTH} levels deep.`);
  const parsed = StartRequest.safeParse(value);
  if (parsed.error) {
    throw new Refusal(400, `The body must be {key, input, execution?}: ${describeIssues(parsed.error).join('; ')}`);
  }
  checkKey(parsed.data.key);
  return parsed.data;
}
