import { type Execution, type Values, z } from '@org/stage-kit';
import { Refusal } from '../http/messages.ts';

/** Host.java has the same number. Both sides ignore unknown fields, so only an incompatible change raises it. */
export const PROTOCOL = 1;

const values = z.custom<Values>((value) => typeof value === 'object' && value !== null && !Array.isArray(value));

/** Only what the host itself relies on is checked. Stage code gets the rest as Orca sent it. */
const execution = z.looseObject({
  id: z.string(),
  // Orca records no user for a launch that did not come through Gate.
  authentication: z.looseObject({ user: z.string().default('anonymous') }).optional(),
  stages: z.array(
    z.looseObject({
      id: z.string(),
      refId: z.string().default(''),
      type: z.string(),
      context: values,
      outputs: values,
      tasks: z.array(z.looseObject({ id: z.string(), name: z.string(), status: z.string() })),
      requisiteStageRefIds: z.array(z.string()).default([]),
    }),
  ),
});

const common = {
  /** Orca's time. Timeouts go by it, because Orca recorded the start times. */
  now: z.number(),
  /** How long Orca waits for the reply. */
  timeoutMs: z.number().positive(),
  execution: execution.transform((value) => value as unknown as Execution),
};

const callSchema = z.discriminatedUnion('call', [
  z.object({
    ...common,
    call: z.enum(['plan', 'task', 'after', 'onFailure', 'cancel', 'prepareForRestart']),
    stageId: z.string(),
  }),
  z.object({ ...common, call: z.literal('function'), name: z.string(), args: z.array(z.unknown()) }),
]);

/** What Orca's plugin sends to `POST /calls/:id`. */
export type Call = z.infer<typeof callSchema>;
export type StageCall = Exclude<Call, { call: 'function' }>;
export type FunctionCall = Extract<Call, { call: 'function' }>;

/** Changes to a stage's context or outputs. */
export interface Changes {
  set: Values;
  remove: string[];
}

/** What the host returns, besides the fields of the particular call. */
export interface CallReply extends Values {
  /** Absent when there is nothing to store. */
  context?: Changes;
  outputs?: Changes;
  /** Fails the stage, or the expression. With `retry`, Orca makes the call again instead. */
  error?: string;
  retry?: boolean;
}

export const replyBody = (reply: CallReply): string => JSON.stringify({ protocol: PROTOCOL, ...reply });

/** Orca evaluates every `${…}` in a context, and has no escape for it. */
export const asText = (text: string): string => text.replaceAll('${', () => '$ {');

export function parseCall(body: string): Call {
  let json: { protocol?: unknown } | null;
  try {
    json = JSON.parse(body) as typeof json;
  } catch {
    throw new Refusal(400, 'The body is not JSON.');
  }
  const protocol = json?.protocol;
  if (typeof protocol !== 'number') throw new Refusal(400, 'The body has no "protocol" number.');
  if (protocol !== PROTOCOL) {
    const fix =
      protocol > PROTOCOL
        ? 'Upgrade stage-host.'
        : "Upgrade Orca's plugin: run `testkit generate --target plugin` again, and install that release.";
    throw new Refusal(400, `Orca's plugin speaks protocol ${protocol}, and this host speaks ${PROTOCOL}. ${fix}`);
  }
  const { data, error } = callSchema.safeParse(json);
  if (data) return data;
  const [issue] = error.issues;
  throw new Refusal(400, `The call is invalid at "${issue?.path.join('.')}": ${issue?.message}.`);
}
