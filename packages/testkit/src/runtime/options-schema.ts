import { z } from '@org/stage-kit';
import {
  codeSchema,
  durationSchema,
  oneOrMore,
  parsedBy,
  SetupError,
  statusSchema,
  valuesSchema,
} from '../documents/validation.ts';
import { allowHosts } from './http/gates.ts';
import { parseRoute } from './http/route-pattern.ts';
import { replySchema } from './http/routes.ts';
import { judgmentSchema, stubSchema } from './stubs/stub-tables.ts';

const WITH_OFFSET = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/;

/** A time without an offset is refused: it would be another instant on each machine. */
export function toStartTime(time: string | number | Date): number {
  const millis = typeof time === 'string' && !WITH_OFFSET.test(time) ? NaN : new Date(time).getTime();
  if (!Number.isNaN(millis)) return millis;
  throw new SetupError(['startTime'], `"${String(time)}" is not a time with an offset, such as 2026-01-05T15:00:00Z.`);
}

const text = z.string();
const source = z.union([text, valuesSchema]);

export const routeSchema = parsedBy(parseRoute);

const eventSchema = z.strictObject({
  at: durationSchema.describe('The time since the run began.'),
  action: z.enum(['cancel', 'pause', 'resume', 'restart', 'skip', 'patch']),
  stage: text.describe("For restart, skip and patch: a stage's name or refId.").optional(),
  context: valuesSchema.describe("For patch: keys to merge into the stage's context.").optional(),
  user: text.optional(),
  reason: text.describe('For cancel.').optional(),
});

const upstreamSchema = z.strictObject({
  name: text,
  type: text.optional(),
  status: statusSchema.optional(),
  context: valuesSchema.optional(),
  outputs: valuesSchema.optional(),
});

function checkTimeZone(timeZone: string): void {
  try {
    new Intl.DateTimeFormat('en', { timeZone });
  } catch {
    throw new Error(`"${timeZone}" is not a time zone. Write one such as UTC or Europe/Berlin.`);
  }
}

/** The keys of `Setup`. */
export const SETUP_KEYS = {
  plugins: z.array(z.union([text, codeSchema('object')])).describe('Paths or package names of further plugins.'),
  config: valuesSchema.describe("The plugins' config."),
  services: z.array(z.tuple([z.unknown(), z.unknown()])).meta({ not: {} }),
  trigger: valuesSchema.describe('A manual trigger by default.'),
  parameters: valuesSchema.describe("The pipeline's parameters."),
  stubs: z.record(text, oneOrMore(stubSchema)).describe('What stages do in place of their work, by name or type.'),
  judgments: z
    .record(text, oneOrMore(z.union([text, judgmentSchema])))
    .describe('The answers to manual judgments, by stage name.'),
  children: z.record(text, source).describe('The pipelines that pipeline stages start, by id or name.'),
  orcaConfig: source.describe('An orca-local.yml with preconfigured webhooks: its path or its contents.'),
  http: z
    .record(routeSchema, oneOrMore(z.union([replySchema, codeSchema('function')])))
    .describe('Replies by route, such as "GET /jobs/:id". The last of a list repeats.'),
  allowNet: z.array(parsedBy((host) => allowHosts([host]))).describe('The hosts that requests may really reach.'),
  events: z.array(eventSchema).describe('What people do during the run.'),
  stopAt: durationSchema.describe('The time at which to stop, even if the run has not ended.'),
  plainPath: z.boolean().describe('When false, judgments wait and webhooks need a route.'),
  seed: z.union([z.number(), text]).describe('Seeds random numbers, jitter and ids.'),
  startTime: z
    .union([parsedBy(toStartTime), z.number(), z.date().meta({ not: {} })])
    .describe('Where virtual time begins, such as 2026-01-05T15:00:00Z.'),
  timeZone: parsedBy(checkTimeZone).describe('The zone of execution windows and expressions.'),
  watchdog: durationSchema.describe('The real time for which a task may neither settle nor sleep.'),
};

/** The keys of `StageSetup`. */
export const STAGE_KEYS = {
  stage: text.describe('The type of the stage to run, where a plugin has several.'),
  context: valuesSchema.describe("The stage's settings."),
  upstream: z.array(upstreamSchema).describe('Stages that ran before this one, in order.'),
  execution: source.describe('A saved execution to start from.'),
};

/** The keys of `PipelineSetup`. */
export const PIPELINE_KEYS = {
  pipeline: text.describe('The name or id of the pipeline to run, where its file holds several.'),
  template: oneOrMore(source).describe('The template that a config uses, then any that it inherits from.'),
  artifacts: z.enum(['resolve', 'assume', 'ignore']).describe('What becomes of expected artifacts.'),
  priorExecution: source.describe('The previous execution, for usePriorArtifact: a saved one, or { artifacts }.'),
  executionId: text.describe("The execution's id."),
};

const OBSERVER_KEYS = { onEvent: codeSchema('function'), interceptors: z.array(codeSchema('function')) };

export const stageOptionsSchema = z.strictObject({ ...SETUP_KEYS, ...STAGE_KEYS, ...OBSERVER_KEYS }).partial();
export const pipelineOptionsSchema = z.strictObject({ ...SETUP_KEYS, ...PIPELINE_KEYS, ...OBSERVER_KEYS }).partial();
