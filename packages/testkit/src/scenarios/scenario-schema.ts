import type { WarningKind } from '@org/engine';
import { z } from '@org/stage-kit';
import { codeSchema, durationSchema, statusSchema, valuesSchema } from '../documents/validation.ts';
import { PIPELINE_KEYS, routeSchema, SETUP_KEYS, STAGE_KEYS } from '../runtime/options-schema.ts';
import { PIPELINE_FINDINGS, SCENARIO_VERSION, STAGE_FINDINGS } from './scenario.ts';

const WARNING_KINDS: { readonly [Kind in WarningKind]: Kind } = {
  'condition-failed': 'condition-failed',
  'unresolved-expression': 'unresolved-expression',
  'fixed-at-launch': 'fixed-at-launch',
  'inherited-key': 'inherited-key',
  'ignored-setting': 'ignored-setting',
  parameter: 'parameter',
  'stage-setting': 'stage-setting',
  'unexpected-stub': 'unexpected-stub',
  'broken-ref-id': 'broken-ref-id',
  'output-schema': 'output-schema',
  'unawaited-work': 'unawaited-work',
  'unused-mock': 'unused-mock',
  'unused-event': 'unused-event',
  'weak-expectation': 'weak-expectation',
  'skipped-scenario': 'skipped-scenario',
  'trigger-mismatch': 'trigger-mismatch',
  'stale-value': 'stale-value',
  'variable-order': 'variable-order',
  'restricted-url': 'restricted-url',
  'exposed-credential': 'exposed-credential',
  'webhook-differs': 'webhook-differs',
  'hosted-differs': 'hosted-differs',
};

const text = z.string();
const count = z.int().min(0);
const time = z.union([durationSchema, z.strictObject({ min: durationSchema, max: durationSchema }).partial()]);

const OUTCOME_KEYS = {
  status: statusSchema,
  context: valuesSchema.describe('Keys that the context must contain. null expects a key to be absent.'),
  outputs: valuesSchema.describe('Keys that the outputs must contain. null expects a key to be absent.'),
  error: text.describe('Text that the reason for the failure must contain.'),
  duration: time.describe('The virtual time taken: exact, or between min and max.'),
};

const expectedStage = z
  .strictObject({
    ...OUTCOME_KEYS,
    startsAt: time.describe('The time from the start of the run to that of the stage.'),
  })
  .partial();

const expectedRequests = z
  .strictObject({
    times: count.describe('How many there are. At least one by default.'),
    body: z.unknown().describe('What each body contains.'),
    headers: z.record(text, text.nullable()).describe("What each one's headers contain. Secrets are *** here."),
  })
  .partial();

export const expectationsSchema = z
  .strictObject({
    ...OUTCOME_KEYS,
    status: statusSchema.describe('SUCCEEDED by default, unless an error is expected.'),
    stages: z.record(text, z.union([statusSchema, expectedStage])).describe('By stage name.'),
    requests: z.record(routeSchema, z.union([count, expectedRequests])).describe('By route. A number is times.'),
    warnings: z.array(z.enum(WARNING_KINDS)).describe('Every kind of warning that the run reports.'),
  })
  .partial();

const acceptance = z.strictObject({
  kind: z.enum([...STAGE_FINDINGS, ...PIPELINE_FINDINGS]),
  stage: text.optional().describe('Only findings about the stage with this name.'),
  matching: text.optional().describe('Only findings whose message contains this text.'),
  reason: text.regex(/\S/, 'say why the finding is acceptable'),
});

const SCENARIO_KEYS = {
  $schema: text,
  version: z.literal(SCENARIO_VERSION).describe('The version of the format.'),
  name: text,
  description: text,
  run: z
    .union([text, valuesSchema, codeSchema('object')])
    .describe('The stage, plugin or pipeline. By default, the file beside this one.'),
  ...SETUP_KEYS,
  ...STAGE_KEYS,
  ...PIPELINE_KEYS,
  expect: expectationsSchema.describe('What must hold once the run has ended.'),
  accept: z.array(acceptance).describe('The findings of testkit check that are meant.'),
};

export const scenarioSchema = z.strictObject(SCENARIO_KEYS).partial();

/** One scenario, or several under `scenarios` with the keys that they share beside it. */
export const scenarioGroupSchema = z
  .strictObject({
    ...SCENARIO_KEYS,
    scenarios: z.array(scenarioSchema).min(1).describe('Each starts from the keys beside this list.'),
  })
  .partial();

/** What `scenario.schema.json` holds. */
export function scenarioJsonSchema(): object {
  const file = z.union([scenarioGroupSchema, z.array(scenarioGroupSchema)]).meta({ title: 'Stage Kit scenarios' });
  return z.toJSONSchema(file, { target: 'draft-7', io: 'input', unrepresentable: 'any', reused: 'ref' });
}
